"""The sources of data: archives to download from, and live streams to follow."""
