"""A simulation as RTCM 3 messages. The fields are those of RTCM 10403.3, named by their DF numbers."""
