from maxdia_py.cli import main

raise SystemExit(main())
