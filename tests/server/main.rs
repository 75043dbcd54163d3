//! End-to-end tests of the `graphite` binary. They are one program, so they are linked once.

// What the tests are made of.
mod files;
mod link;
mod messages;
mod plans;
mod postgresql;
mod process;
mod search;
mod small_graphs;
mod wire;
mod workload;

// The tests, by topic.
mod algorithms;
mod clients;
mod commands;
mod concurrency;
mod connecting;
mod copy;
mod crashes;
mod databases;
mod definitions;
mod differential;
mod dumps;
mod exports;
mod extended;
mod imports;
mod isolation;
mod key_words;
mod limits;
mod logins;
mod malformed;
mod manual;
mod many_tables;
mod mapped_files;
mod notices;
mod operating;
mod operators;
#[cfg(debug_assertions)]
mod panics;
mod paths;
mod protocol;
mod real_data;
mod real_files;
mod repeats;
mod social_network;
mod spilling;
mod sql_files;
mod stopping;
mod stored_format;
