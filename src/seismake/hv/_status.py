"""The status of a point that has a curve and sound components. Any other status is the reason why it has not."""

#: Its peak is reliable and stands out.
MEASURED = "measured"
#: The campaign file says that its peak counts.
ACCEPTED = "accepted"
#: Its peak is not sound enough to be mapped, or its curve is a plateau without one.
UNCLEAR = "unclear peak"
#: No peak above 2 stands out, as on rock.
NO_PEAK = "no peak"
#: The campaign file says that it does not count.
REJECTED = "rejected"
#: The points whose peaks give depths and maps.
USABLE = (MEASURED, ACCEPTED)
SOUND = (*USABLE, UNCLEAR, NO_PEAK, REJECTED)
