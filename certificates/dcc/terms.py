"""The DCC's namespaces and refTypes. `basic_` ones are PTB's, and `etalon_` ones fill its gaps.

`etalon verify` reads these back from issued certificates, so no release may change them.
"""

FILE_NAME = "dcc.xml"
MEDIA_TYPE = "application/xml"
VERSION = "3.3.0"
SOFTWARE = "Etalon"
NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}

NOMINAL = "basic_nominalValue"
CALIBRATION_VALUE = "basic_calibrationValue"
REFERENCE = "basic_referenceValue"
MEASURED = "basic_measuredValue"
INDICATION = "basic_indicationValue"
ERROR = "basic_measurementError"
CONFORMITY = "basic_conformity"
TOLERANCE = ("basic_toleranceLimitLower", "basic_toleranceLimitUpper")
ACCEPTANCE = ("basic_acceptanceLimitLower", "basic_acceptanceLimitUpper")
TEMPERATURE = "basic_temperature"
HUMIDITY = "basic_humidityRelative"
SERIAL = "basic_serialNumber"
ADJUSTMENT = "basic_adjustment"
RECALIBRATION = "basic_recalibration"

RANGE = "etalon_range"
NO_RANGE = "etalon_noRange"
FREQUENCY = "etalon_frequency"
SET = "etalon_setValue"
# The error is the set or indicated value less the reference value.
SIGN = "etalon_indicatedMinusReference"
FUNCTION = "etalon_function"  # followed by its code, such as DCV
NOT_ADJUSTED = "etalon_notAdjusted"
OUTSIDE_SCOPE = "etalon_outsideScope"
AT_CMC = "etalon_atCmc"
# By the key in results.json that calls for each.
MARKS = {"simulated": "etalon_simulated", "demonstration": "etalon_demonstration", "sample": "etalon_sample"}

STATUSES = {"found": "beforeAdjustment", "left": "afterAdjustment"}
VERDICTS = {
    "pass": "pass",
    "conditional-pass": "conditionalPass",
    "conditional-fail": "conditionalFail",
    "fail": "fail",
}
