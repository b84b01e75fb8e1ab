# The settings that each workload gets, and so those whose change restarts it.
# `cluster` has the beginnings of the keys that it needs there, beyond those of Kafka's address and topics.
setup: {parts: [store], cluster: [store_, replication, retention_hours, keep_days, rot_keep_days]}
ingest: {parts: [index, method, orbits, accounts, casters, stations], cluster: [session_s, buffer_]}
edit: {parts: [], cluster: [session_s, checkpoint_s]}
detrend: {parts: [], cluster: [session_s, checkpoint_s]}
index: {parts: [], cluster: [session_s, checkpoint_s]}
store: {parts: [store], cluster: [session_s, store_]}
query: {parts: [store, index, method, query, alerts], cluster: [session_s, store_]}
backfill: {parts: [index, method, downloads, networks, orbit_archives, bias_archives], cluster: []}
