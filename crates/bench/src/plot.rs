//! Charts as SVG files: a row of panels with a shared legend, and logarithmic values.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

const PANEL: (u32, u32) = (320, 270);
const PANELS_IN_A_ROW: usize = 3;
const LEGEND_HEIGHT: u32 = 28;
const FONT: &str = "sans-serif";
/// Told apart with the common kinds of colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marks {
    Lines,
    /// With the diagonal, on which both values are equal.
    Scatter,
}

type Points = Vec<(f64, f64)>;

pub struct Figure {
    pub across: &'static str,
    pub up: &'static str,
    pub series: &'static [&'static str],
    pub marks: Marks,
    /// A title, and the points of each series.
    pub panels: Vec<(String, Vec<Points>)>,
}

fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (least, greatest) = values
        .fold((f64::MAX, 0.0), |(low, high): (f64, f64), value| (low.min(value), high.max(value)));
    least / 1.3..greatest * 1.3
}

fn label(value: &f64) -> String {
    match *value {
        value if value >= 1e6 => format!("{}M", (value / 1e5).round() / 10.0),
        value if value >= 1e3 => format!("{}k", (value / 1e2).round() / 10.0),
        value => format!("{}", (value * 1e3).round() / 1e3),
    }
}

impl Figure {
    pub fn new(across: &'static str, up: &'static str, series: &'static [&'static str]) -> Self {
        Self { across, up, series, marks: Marks::Lines, panels: Vec::new() }
    }

    pub fn panel(&mut self, title: &str) {
        self.panels.push((title.to_owned(), vec![Vec::new(); self.series.len()]));
    }

    /// Adds a point to a series of the last panel. A logarithmic axis has no place for zero.
    pub fn point(&mut self, series: usize, across: f64, up: f64) {
        let (_, panel) = self.panels.last_mut().expect("a panel");
        panel[series].extend((across > 0.0 && up > 0.0).then_some((across, up)));
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let rows = self.panels.len().div_ceil(PANELS_IN_A_ROW).max(1);
        let size = (PANEL.0 * PANELS_IN_A_ROW as u32, PANEL.1 * rows as u32 + LEGEND_HEIGHT);
        let page = SVGBackend::new(path, size).into_drawing_area();
        page.fill(&WHITE)?;
        let (legend, body) = page.split_vertically(LEGEND_HEIGHT);
        let mut left = 60;
        for (name, colour) in self.series.iter().zip(COLOURS) {
            legend.draw(&Rectangle::new([(left, 9), (left + 12, 21)], colour.filled()))?;
            legend.draw(&Text::new(*name, (left + 17, 9), (FONT, 15)))?;
            left += 40 + 7 * name.len() as i32;
        }
        for (area, (title, series)) in
            body.split_evenly((rows, PANELS_IN_A_ROW)).iter().zip(&self.panels)
        {
            let points = || series.iter().flatten();
            let (across, up) =
                (span(points().map(|point| point.0)), span(points().map(|point| point.1)));
            let diagonal = [across.start.max(up.start), across.end.min(up.end)];
            let mut chart = ChartBuilder::on(area)
                .caption(title, (FONT, 16))
                .margin(8)
                .x_label_area_size(36)
                .y_label_area_size(52)
                .build_cartesian_2d(across.log_scale(), up.log_scale())?;
            let mut mesh = chart.configure_mesh();
            mesh.x_desc(self.across).y_desc(self.up).label_style((FONT, 13)).max_light_lines(0);
            mesh.x_label_formatter(&label).y_label_formatter(&label).draw()?;
            if self.marks == Marks::Scatter {
                chart.draw_series(LineSeries::new(diagonal.map(|value| (value, value)), BLACK))?;
            }
            for (points, colour) in series.iter().zip(COLOURS) {
                if self.marks == Marks::Lines {
                    chart.draw_series(LineSeries::new(points.clone(), colour.stroke_width(2)))?;
                }
                chart.draw_series(
                    points.iter().map(|&point| Circle::new(point, 2, colour.filled())),
                )?;
            }
        }
        Ok(page.present()?)
    }
}
