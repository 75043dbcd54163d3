//! The view `graphite.dump`: the statements that would make this database again, in order.
//!
//! Objects come in the order of their names wherever they can, so that a restored database gives
//! the same text. Defaults, checks and foreign keys follow the rows: they may name any object, and
//! rows that are older than a NOT VALID constraint need not meet it.

use std::collections::HashSet;

use graphite_functions::quote_identifier;
use graphite_storage::catalog::{
    Clustering, ColumnDefault, Definition, EdgeEnd, EdgeTable, GraphDefinition, GraphIndex,
    ObjectId, SequenceDefinition, TableDefinition,
};
use graphite_types::{Result, Type, quote_string};

use crate::constraint::{Rule, constraints_of};
use crate::expression;
use crate::relation::{Body, Relation};
use crate::system_table::Scope;
use crate::types::format_type;

tables! { "graphite", scope;
    dump 14003 ((number, (statement, rows_from)) in (1..).zip(Script::of(scope)?)) {
        step Int4 = number, statement Text = statement, rows_from Text = rows_from,
    }
}

/// A statement, and if it is a COPY the one that gives its rows.
type Step = (String, Option<String>);

struct Script<'a> {
    scope: &'a Scope<'a>,
    /// Without indexes, by schema and name.
    relations: Vec<Relation<'a>>,
    steps: Vec<Step>,
}

fn sequence_options(sequence: &SequenceDefinition) -> String {
    let SequenceDefinition { start, increment, least, greatest, cycle, .. } = sequence;
    format!(
        "START {start} INCREMENT {increment} MINVALUE {least} MAXVALUE {greatest}{}",
        if *cycle { " CYCLE" } else { "" }
    )
}

impl<'a> Script<'a> {
    fn of(scope: &'a Scope<'a>) -> Result<Vec<Step>> {
        let mut relations: Vec<Relation> =
            scope.catalog.objects().filter_map(|object| Relation::of(object)).collect();
        relations.sort_by_key(|relation| (scope.schema_name(relation.schema), relation.name));
        let mut script = Self { scope, relations, steps: Vec::new() };
        script.schemas();
        script.for_each(Self::create_table);
        script.for_each(Self::create_sequence);
        script.for_each(Self::add_keys);
        // The first graph on a table decides its order, so these go by age.
        scope.catalog.objects().for_each(|object| {
            object.as_graph().into_iter().for_each(|graph| script.create_graph(object.id, graph))
        });
        script.create_views()?;
        script.for_each(Self::fill);
        script.for_each(Self::add_rules);
        script.for_each(Self::add_comments);
        Ok(script.steps)
    }

    fn for_each(&mut self, add: fn(&mut Self, &Relation<'a>, &str)) {
        for relation in self.relations.clone() {
            add(self, &relation, &self.scope.qualified(&relation));
        }
    }

    fn add(&mut self, statement: String) {
        self.steps.push((statement, None));
    }

    fn comment(&mut self, subject: String, comment: Option<&str>) {
        self.steps.extend(
            comment.map(|text| (format!("COMMENT ON {subject} IS {}", quote_string(text)), None)),
        );
    }

    fn name(&self, id: ObjectId) -> String {
        self.scope.qualified(&self.scope.relation(id.0).expect("an object that another refers to"))
    }

    fn table(&self, id: ObjectId) -> &'a TableDefinition {
        self.scope
            .relation(id.0)
            .and_then(|table| table.table())
            .expect("a table that another object refers to")
    }

    fn column(&self, table: ObjectId, column: usize) -> String {
        quote_identifier(&self.table(table).columns[column].name)
    }

    fn schemas(&mut self) {
        let public = self
            .scope
            .catalog
            .schema("public")
            .filter(|schema| schema.definition == Definition::public_schema());
        if public.is_none() {
            self.add("DROP SCHEMA public".to_owned());
        }
        let others = self
            .scope
            .catalog
            .objects()
            .filter(|object| Some(object.id) != public.map(|public| public.id));
        let mut schemas: Vec<_> = others.filter_map(|object| object.as_schema()).collect();
        schemas.sort_by_key(|schema| &schema.name);
        for schema in schemas {
            let subject = format!("SCHEMA {}", quote_identifier(&schema.name));
            self.add(format!("CREATE {subject}"));
            self.comment(subject, schema.comment.as_deref());
        }
    }

    fn create_table(&mut self, relation: &Relation, name: &str) {
        let Some(table) = relation.table() else { return };
        let columns = table.columns.iter().map(|column| {
            let ty = format_type(column.type_oid, Some(column.type_modifier));
            format!(
                "\n    {} {ty}{}",
                quote_identifier(&column.name),
                if column.not_null { " NOT NULL" } else { "" }
            )
        });
        self.add(format!("CREATE TABLE {name} ({}\n)", columns.collect::<Vec<_>>().join(",")));
    }

    fn create_sequence(&mut self, relation: &Relation, name: &str) {
        let Some((sequence, counter)) = relation.sequence() else { return };
        let (options, state) =
            (sequence_options(sequence), counter.state(self.scope.host.snapshot()));
        let owner = sequence.owner.map(|(table, column)| {
            (self.name(table), self.column(table, column), &self.table(table).columns[column])
        });
        let ty = Type::from_oid(sequence.type_oid).unwrap_or(Type::Int8);
        if let Some((table, column, definition)) = &owner
            && let Some(ColumnDefault::Identity { sequence: own, always }) = definition.default
            && own.0 == relation.oid
        {
            let when = if always { "ALWAYS" } else { "BY DEFAULT" };
            self.add(format!("ALTER TABLE {table} ALTER {column} ADD GENERATED {when} AS IDENTITY (SEQUENCE NAME {name})"));
            self.add(format!("ALTER SEQUENCE {name} AS {ty} {options} RESTART"));
        } else {
            let owned = owner
                .map(|(table, column, _)| format!(" OWNED BY {table}.{column}"))
                .unwrap_or_default();
            self.add(format!("CREATE SEQUENCE {name} AS {ty} {options}{owned}"));
        }
        self.add(format!(
            "SELECT pg_catalog.setval({}, '{}', {})",
            quote_string(name),
            state.value,
            state.used
        ));
    }

    fn add_constraints(&mut self, relation: &Relation, name: &str, are_keys: bool) {
        let object = self.scope.catalog.get(ObjectId(relation.oid)).expect("a listed relation");
        for constraint in constraints_of(object)
            .filter(|constraint| matches!(constraint.rule, Rule::Key(_)) == are_keys)
        {
            let definition = constraint.definition(self.scope, true).expect("a parent that exists");
            self.add(format!(
                "ALTER TABLE {name} ADD CONSTRAINT {} {definition}",
                quote_identifier(constraint.name)
            ));
        }
    }

    fn add_keys(&mut self, relation: &Relation, name: &str) {
        self.add_constraints(relation, name, true);
        for index in relation.table().into_iter().flat_map(|table| &table.indexes) {
            let index = self
                .scope
                .relation(index.id.0)
                .and_then(|index| self.scope.index_definition(&index, false));
            self.add(index.expect("a listed index"));
        }
    }

    fn create_graph(&mut self, id: ObjectId, graph: &GraphDefinition) {
        let key = |table, column| format!(" KEY ({})", self.column(table, column));
        let vertex_tables = graph.vertex_tables.iter().enumerate().map(|(number, vertices)| {
            let (table, label) = (self.name(vertices.table), quote_identifier(&vertices.label));
            format!("{table} AS v{number}{} LABEL {label}", key(vertices.table, vertices.key))
        });
        let edge_table = |(number, edges): (usize, &EdgeTable)| {
            let end = |end: EdgeEnd| {
                key(edges.table, end.column)
                    + &end
                        .vertex_table
                        .map(|number| format!(" REFERENCES v{number}"))
                        .unwrap_or_default()
            };
            let own_key = edges
                .key_in(self.table(edges.table))
                .map(|column| key(edges.table, column))
                .unwrap_or_default();
            let (table, label) = (self.name(edges.table), quote_identifier(&edges.label));
            format!(
                "{table} AS e{number}{own_key} SOURCE{} DESTINATION{} LABEL {label}",
                end(edges.source),
                end(edges.destination)
            )
        };
        let list = |kind: &str, tables: Vec<String>| match tables.is_empty() {
            true => String::new(),
            false => format!("\n    {kind} TABLES ({})", tables.join(",\n        ")),
        };
        let tables = list("VERTEX", vertex_tables.collect())
            + &list("EDGE", graph.edge_tables.iter().enumerate().map(edge_table).collect());

        let mut options = Vec::new();
        match graph.design.clustering {
            Clustering::Edge => {}
            Clustering::Type => options.push("clustering = 'type'".to_owned()),
            Clustering::None => options.push("clustering = 'none'".to_owned()),
        }
        let type_column = graph
            .edge_tables
            .iter()
            .find_map(|edges| Some(&self.table(edges.table).columns[edges.type_column?]));
        options.extend(
            type_column.map(|column| format!("type_column = {}", quote_string(&column.name))),
        );
        match graph.design.index {
            GraphIndex::Exact => {}
            GraphIndex::None => options.push("index = 'none'".to_owned()),
            GraphIndex::Transitions { fragment_size, false_positive_rate } => {
                options.push(format!("index = 'tgi', fragment_size = {fragment_size}, false_positive_rate = {false_positive_rate}"));
            }
        }
        let options = if options.is_empty() {
            String::new()
        } else {
            format!("\n    WITH ({})", options.join(", "))
        };
        self.add(format!("CREATE PROPERTY GRAPH {}{tables}{options}", self.name(id)));
    }

    /// Each after the views that it uses.
    fn create_views(&mut self) -> Result<()> {
        let views = self.relations.iter().filter_map(|relation| {
            if let Body::View(view) = relation.body { Some((*relation, view)) } else { None }
        });
        let mut waiting: Vec<_> = views.collect();
        while !waiting.is_empty() {
            let unmade: HashSet<u32> = waiting.iter().map(|(relation, _)| relation.oid).collect();
            let ready: Vec<_> = waiting
                .extract_if(.., |(_, view)| {
                    view.uses.iter().all(|used| !unmade.contains(&used.object.0))
                })
                .collect();
            assert!(!ready.is_empty(), "no view reads itself");
            for (relation, view) in ready {
                let columns: Vec<String> =
                    view.columns.iter().map(|column| quote_identifier(&column.name)).collect();
                let columns = if columns.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", columns.join(", "))
                };
                let object =
                    self.scope.catalog.get(ObjectId(relation.oid)).expect("a listed relation");
                let query = self.scope.host.view_text(object)?;
                self.add(format!(
                    "CREATE VIEW {}{columns} AS\n    {}",
                    self.scope.qualified(&relation),
                    query.trim()
                ));
            }
        }
        Ok(())
    }

    fn fill(&mut self, relation: &Relation, name: &str) {
        self.steps.extend(
            relation.table().map(|_| {
                (format!("COPY {name} FROM STDIN"), Some(format!("COPY {name} TO STDOUT")))
            }),
        );
    }

    fn add_rules(&mut self, relation: &Relation, name: &str) {
        for column in relation.table().map(|_| relation.attributes()).unwrap_or_default() {
            let default = match column.default {
                Some(ColumnDefault::Expression(text)) => format!("({})", expression::bare(text)),
                Some(ColumnDefault::Serial(sequence)) => {
                    format!("nextval({}::regclass)", quote_string(&self.name(*sequence)))
                }
                Some(ColumnDefault::Identity { .. }) | None => continue,
            };
            self.add(format!(
                "ALTER TABLE {name} ALTER {} SET DEFAULT {default}",
                quote_identifier(column.name)
            ));
        }
        self.add_constraints(relation, name, false);
    }

    fn add_comments(&mut self, relation: &Relation, name: &str) {
        let object = self.scope.catalog.get(ObjectId(relation.oid)).expect("a listed relation");
        for part in Relation::all_of(object) {
            let kind = match part.body {
                Body::Table(..) | Body::System(_) => "TABLE",
                Body::View(_) => "VIEW",
                Body::Sequence(..) => "SEQUENCE",
                Body::Graph => "PROPERTY GRAPH",
                Body::Index(_) => "INDEX",
            };
            self.comment(format!("{kind} {}", self.scope.qualified(&part)), part.comment);
        }
        for column in relation.attributes() {
            self.comment(
                format!("COLUMN {name}.{}", quote_identifier(column.name)),
                column.comment,
            );
        }
        for constraint in constraints_of(object) {
            self.comment(
                format!("CONSTRAINT {} ON {name}", quote_identifier(constraint.name)),
                constraint.comment,
            );
        }
    }
}
