//! PostgreSQL's settings for its own planner, storage and log. Scripts and tools send them, and
//! they change no result, so each is kept and shown, with no effect.

use super::table::Setting;
use super::table::Valid::{Any, Boolean, OneOf};

macro_rules! hints {
    ($($name:literal = $default:literal, $valid:expr;)*) => {
        pub(super) const HINTS: &[Setting] = &[$(Setting {
            name: $name,
            default: $default,
            valid: $valid,
            description: "Accepted, with no effect.",
        }),*];
    };
}

hints! {
    "backend_flush_after" = "0", Any;
    "check_function_bodies" = "on", Boolean;
    "client_connection_check_interval" = "0", Any;
    "commit_delay" = "0", Any;
    "commit_siblings" = "5", Any;
    "compute_query_id" = "auto", Any;
    "constraint_exclusion" = "partition", Any;
    "cpu_index_tuple_cost" = "0.005", Any;
    "cpu_operator_cost" = "0.0025", Any;
    "cpu_tuple_cost" = "0.01", Any;
    "cursor_tuple_fraction" = "0.1", Any;
    "deadlock_timeout" = "1s", Any;
    "default_statistics_target" = "100", Any;
    "default_table_access_method" = "heap", Any;
    "default_tablespace" = "", Any;
    "default_text_search_config" = "pg_catalog.simple", Any;
    "default_toast_compression" = "pglz", Any;
    "default_transaction_deferrable" = "off", Boolean;
    "effective_cache_size" = "4GB", Any;
    "effective_io_concurrency" = "1", Any;
    "enable_async_append" = "on", Boolean;
    "enable_bitmapscan" = "on", Boolean;
    "enable_gathermerge" = "on", Boolean;
    "enable_hashagg" = "on", Boolean;
    "enable_hashjoin" = "on", Boolean;
    "enable_incremental_sort" = "on", Boolean;
    "enable_indexonlyscan" = "on", Boolean;
    "enable_indexscan" = "on", Boolean;
    "enable_material" = "on", Boolean;
    "enable_memoize" = "on", Boolean;
    "enable_mergejoin" = "on", Boolean;
    "enable_nestloop" = "on", Boolean;
    "enable_parallel_append" = "on", Boolean;
    "enable_parallel_hash" = "on", Boolean;
    "enable_partition_pruning" = "on", Boolean;
    "enable_partitionwise_aggregate" = "off", Boolean;
    "enable_partitionwise_join" = "off", Boolean;
    "enable_seqscan" = "on", Boolean;
    "enable_sort" = "on", Boolean;
    "enable_tidscan" = "on", Boolean;
    "escape_string_warning" = "on", Boolean;
    "force_parallel_mode" = "off", Any;
    "from_collapse_limit" = "8", Any;
    "geqo" = "on", Boolean;
    "geqo_effort" = "5", Any;
    "geqo_generations" = "0", Any;
    "geqo_pool_size" = "0", Any;
    "geqo_seed" = "0", Any;
    "geqo_selection_bias" = "2", Any;
    "geqo_threshold" = "12", Any;
    "gin_fuzzy_search_limit" = "0", Any;
    "gin_pending_list_limit" = "4MB", Any;
    "hash_mem_multiplier" = "2", Any;
    "jit" = "off", Boolean;
    "jit_above_cost" = "100000", Any;
    "jit_expressions" = "on", Boolean;
    "jit_inline_above_cost" = "500000", Any;
    "jit_optimize_above_cost" = "500000", Any;
    "jit_tuple_deforming" = "on", Boolean;
    "join_collapse_limit" = "8", Any;
    "lc_messages" = "C", Any;
    "lc_monetary" = "C", Any;
    "log_duration" = "off", Boolean;
    "log_error_verbosity" = "default", Any;
    "log_lock_waits" = "off", Boolean;
    "log_min_duration_sample" = "-1", Any;
    "log_min_duration_statement" = "-1", Any;
    "log_min_error_statement" = "error", Any;
    "log_min_messages" = "warning", Any;
    "log_parameter_max_length" = "-1", Any;
    "log_parameter_max_length_on_error" = "0", Any;
    "log_statement" = "none", Any;
    "log_temp_files" = "-1", Any;
    "logical_decoding_work_mem" = "64MB", Any;
    "maintenance_io_concurrency" = "10", Any;
    "maintenance_work_mem" = "64MB", Any;
    "max_parallel_maintenance_workers" = "2", Any;
    "max_parallel_workers" = "8", Any;
    "max_parallel_workers_per_gather" = "2", Any;
    "max_stack_depth" = "2MB", Any;
    "min_parallel_index_scan_size" = "512kB", Any;
    "min_parallel_table_scan_size" = "8MB", Any;
    "parallel_leader_participation" = "on", Boolean;
    "parallel_setup_cost" = "1000", Any;
    "parallel_tuple_cost" = "0.1", Any;
    "password_encryption" = "scram-sha-256", Any;
    "plan_cache_mode" = "auto", OneOf(&["auto", "force_generic_plan", "force_custom_plan"]);
    "random_page_cost" = "4", Any;
    "recursive_worktable_factor" = "10", Any;
    "row_security" = "on", Boolean;
    "seq_page_cost" = "1", Any;
    "stats_fetch_consistency" = "cache", Any;
    "synchronize_seqscans" = "on", Boolean;
    "tcp_keepalives_count" = "9", Any;
    "tcp_keepalives_idle" = "7200", Any;
    "tcp_keepalives_interval" = "75", Any;
    "tcp_user_timeout" = "0", Any;
    "temp_buffers" = "8MB", Any;
    "temp_tablespaces" = "", Any;
    "track_activities" = "on", Boolean;
    "track_counts" = "on", Boolean;
    "track_functions" = "none", Any;
    "track_io_timing" = "off", Boolean;
    "track_wal_io_timing" = "off", Boolean;
    "transaction_deferrable" = "off", Boolean;
    "vacuum_cost_delay" = "0", Any;
    "vacuum_cost_limit" = "200", Any;
    "vacuum_cost_page_dirty" = "20", Any;
    "vacuum_cost_page_hit" = "1", Any;
    "vacuum_cost_page_miss" = "2", Any;
    "vacuum_failsafe_age" = "1600000000", Any;
    "vacuum_freeze_min_age" = "50000000", Any;
    "vacuum_freeze_table_age" = "150000000", Any;
    "vacuum_multixact_failsafe_age" = "1600000000", Any;
    "vacuum_multixact_freeze_min_age" = "5000000", Any;
    "vacuum_multixact_freeze_table_age" = "150000000", Any;
    "wal_compression" = "off", Any;
    "work_mem" = "4MB", Any;
    "xmlbinary" = "base64", Any;
    "xmloption" = "content", Any;
}
