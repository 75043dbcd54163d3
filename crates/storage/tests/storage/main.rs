//! Storage through its public API: crashes, damage, encodings and concurrent writers.

mod concurrency;
mod crashes;
mod damage;
mod encodings;
mod fake_disk;
mod full_disk;
mod statements;
mod workload;
