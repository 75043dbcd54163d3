//! Feeding a cursor into a DataFusion plan, and reading a plan as a cursor.

use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::Thread;

use arrow::datatypes::SchemaRef;
use datafusion_execution::config::SessionConfig;
use datafusion_execution::{SendableRecordBatchStream, TaskContext};
use datafusion_physical_plan::ExecutionPlan;
use datafusion_physical_plan::stream::RecordBatchStreamAdapter;
use datafusion_physical_plan::streaming::{PartitionStream, StreamingTableExec};
use futures::StreamExt;
use graphite_types::{Result, Type};
use parking_lot::Mutex;

use super::arrays::{hidden, schema_of, to_rows};
use crate::error::{OrSql, through_fusion};
use crate::execute::Cursor;
use graphite_plan::Column;

/// A cursor as a stream, which can be executed once.
struct Feed {
    schema: SchemaRef,
    columns: Vec<Column>,
    cursor: Mutex<Option<Box<dyn Cursor>>>,
}

impl std::fmt::Debug for Feed {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Feed")
    }
}

impl PartitionStream for Feed {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let (mut cursor, columns, schema) = (
            self.cursor.lock().take().expect("a plan runs once"),
            self.columns.clone(),
            self.schema.clone(),
        );
        let batches = std::iter::from_fn(move || {
            cursor.next_batch(&columns, &schema).map_err(through_fusion).transpose()
        });
        let batches =
            batches.filter(|batch| !batch.as_ref().is_ok_and(|batch| batch.num_rows() == 0));
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), futures::stream::iter(batches)))
    }
}

/// The plan, and its columns: one at least, since not every operator copes with none.
pub(crate) fn feed(
    cursor: Box<dyn Cursor>,
    columns: Vec<Column>,
) -> Result<(Arc<dyn ExecutionPlan>, Vec<Column>)> {
    let layout = if columns.is_empty() { vec![hidden(Type::Bool)] } else { columns.clone() };
    let schema = schema_of(&layout);
    let feed = Arc::new(Feed { schema: schema.clone(), columns, cursor: Mutex::new(Some(cursor)) });
    Ok((
        Arc::new(StreamingTableExec::try_new(schema, vec![feed], None, [], false, None).or_sql()?),
        layout,
    ))
}

struct Unparker(Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

pub(crate) fn read(plan: Arc<dyn ExecutionPlan>, columns: Vec<Column>) -> Result<Box<dyn Cursor>> {
    static TASK: LazyLock<Arc<TaskContext>> = LazyLock::new(|| {
        Arc::new(
            TaskContext::default()
                .with_session_config(SessionConfig::new().with_target_partitions(1)),
        )
    });
    let mut stream = plan.execute(0, TASK.clone()).or_sql()?.fuse();
    Ok(Box::new(move || {
        // A subquery polls its own plan from inside this one, which executors forbid.
        let waker = Waker::from(Arc::new(Unparker(std::thread::current())));
        loop {
            match stream.poll_next_unpin(&mut Context::from_waker(&waker)) {
                Poll::Pending => std::thread::park_timeout(std::time::Duration::from_millis(1)),
                Poll::Ready(batch) => {
                    let batch = batch.transpose().or_sql()?;
                    return batch
                        .map(|batch| {
                            to_rows(
                                batch.columns().iter().zip(columns.iter().map(|column| column.ty)),
                                batch.num_rows(),
                            )
                        })
                        .transpose();
                }
            }
        }
    }))
}
