"""Where data comes from: archives to download from, and live streams to follow."""
