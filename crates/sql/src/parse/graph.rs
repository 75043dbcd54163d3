//! The grammar of CREATE PROPERTY GRAPH.

use graphite_types::Result;

use super::{CreateGraph, ElementTable, EndSyntax, Reader};

impl Reader<'_> {
    pub(super) fn create_graph(&mut self) -> Result<CreateGraph> {
        let (if_not_exists, name) = (self.take("if not exists"), self.name()?);
        let mut graph = CreateGraph {
            name,
            if_not_exists,
            vertex_tables: Vec::new(),
            edge_tables: Vec::new(),
            options: Vec::new(),
        };
        if self.take("vertex tables") || self.take("node tables") {
            graph.vertex_tables = self.parenthesized(|reader| reader.list(Self::element_table))?;
        }
        if !self.take("relationship tables") {
            self.expect("edge tables")?;
        }
        graph.edge_tables = self.parenthesized(|reader| reader.list(Self::edge_table))?;
        if self.take("with") {
            graph.options = self.storage_parameters()?;
        }
        Ok(graph)
    }

    fn element_table(&mut self) -> Result<ElementTable> {
        let table = self.name()?;
        let alias = self.take("as").then(|| self.identifier()).transpose()?;
        let key = if self.take("key") { self.columns()? } else { Vec::new() };
        let mut element = ElementTable { table, alias, key, label: None };
        self.label(&mut element)?;
        Ok(element)
    }

    fn label(&mut self, element: &mut ElementTable) -> Result<()> {
        if element.label.is_none() && !self.take("default label") && self.take("label") {
            element.label = Some(self.identifier()?);
        }
        // Every column is a property, so only the clause that says so is accepted.
        let _ = self.take("properties all columns") || self.take("properties are all columns");
        self.refuse_any(&["properties", "no properties"])?;
        if self.is_at("label") {
            return Err(graphite_types::Error::unsupported("more than one LABEL on a table"));
        }
        Ok(())
    }

    fn edge_table(&mut self) -> Result<(ElementTable, [EndSyntax; 2])> {
        let mut element = self.element_table()?;
        let ends = [self.end("source")?, self.end("destination")?];
        self.label(&mut element)?;
        Ok((element, ends))
    }

    fn end(&mut self, side: &str) -> Result<EndSyntax> {
        self.expect(side)?;
        if !self.take("key") {
            return Ok(EndSyntax {
                key: Vec::new(),
                references: Some(self.name()?),
                referenced_columns: Vec::new(),
            });
        }
        let mut end =
            EndSyntax { key: self.columns()?, references: None, referenced_columns: Vec::new() };
        if self.take("references") {
            (end.references, end.referenced_columns) =
                (Some(self.name()?), self.optional_columns()?);
        }
        Ok(end)
    }
}
