"""The types of the parameters that are one of a few words.

They have names because papermill cannot read a quote in an annotation.
"""

from typing import Literal

Edition = Literal["bundled", "public"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Form = Literal["pi", "linear", "exponential"]
Islands = Literal["keep", "drop"]
