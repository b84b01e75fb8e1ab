-- ClickHouse unpacks whole blocks, and a station's day is 24 short runs. Blocks of a quarter of the usual size
-- save a quarter of that query's time, for 1.5% more disk. Older parts take the size when they are merged.

ALTER TABLE indices_raw MODIFY SETTING min_compress_block_size = 16384;
