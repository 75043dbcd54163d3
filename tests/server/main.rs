//! End-to-end tests of the `graphite` binary. They are one program, so they are linked once.

// What the tests are made of.
mod files;
mod process;
mod search;
mod wire;

// The tests, by topic.
mod commands;
mod concurrency;
mod copy;
mod crashes;
mod isolation;
mod operators;
mod protocol;
mod real_data;
mod sql_files;
mod stored_format;
