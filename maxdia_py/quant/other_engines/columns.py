"""What the columns of DIA-NN's report, of evidence.txt and of plain tables are called.

Of several names, the first that a table has counts. Case, spaces and punctuation do not matter.
"""

from __future__ import annotations

RUN = ("Run", "Raw file", "File.Name", "Sample")
GROUP = ("Protein.Group", "Leading razor protein", "Protein", "Protein name", "Proteins")
PRECURSOR = ("Precursor", "Precursor.Id")
FORM = ("Modified sequence", "Peptide", "Peptide sequence", "Sequence")
CHARGE = ("Precursor.Charge", "Charge")
ION = ("Ion", "Fragment", "Fragment ion")
ION_CHARGE = ("Fragment charge", "Product charge")
QUANTITY = ("Precursor.Quantity", "Quantity", "Intensity", "Area", "Precursor.Normalised")

SEQUENCE = ("Stripped.Sequence", "Sequence")
GENES = ("Genes", "Gene names", "Gene")
ENTRY_NAMES = ("Protein.Names",)
TIME = ("RT", "Retention time")
MZ = ("Precursor.Mz", "m/z")
PEP = ("PEP",)
DECOY = ("Decoy", "Reverse", "Is decoy")
CONTAMINANT = ("Potential contaminant", "Contaminant")
MATCH_TYPE = ("Type",)
GROUP_NUMBERS = ("Protein group IDs",)  # empty where MaxQuant reports no group
DESIGN = ("Experiment", "Fraction")

# Each of these filters, if the table has it.
RUN_Q_VALUE = "Q.Value"
PRECURSOR_Q_VALUES = (RUN_Q_VALUE, "Global.Q.Value", "Lib.Q.Value", "Experiment q-value")
RUN_GROUP_Q_VALUE = "PG.Q.Value"
GROUP_Q_VALUES = ("Global.PG.Q.Value", "Lib.PG.Q.Value", "Protein group q-value")

CHANNEL = ("Channel", "Isotope label type")
LABELLED = ("Intensity H", "Reporter intensity 0", "Reporter intensity 1", "Channel.Evidence.Ms1")
NO_RUNS = ("Protein.Ids", "First.Protein.Description", "Proteotypic")  # in DIA-NN's matrices

KNOWN = (
    *NO_RUNS,
    *(*RUN, *GROUP, *PRECURSOR, *FORM, *CHARGE, *ION, *ION_CHARGE, *QUANTITY),
    *(*SEQUENCE, *GENES, *ENTRY_NAMES, *TIME, *MZ, *PEP),
    *(*DECOY, *CONTAMINANT, *MATCH_TYPE, *GROUP_NUMBERS, *DESIGN),
    *(*PRECURSOR_Q_VALUES, RUN_GROUP_Q_VALUE, *GROUP_Q_VALUES, *CHANNEL, *LABELLED),
)
