//! A sweep as SVG: the success rate against the first varied key, a line for the others' values.

use std::io;

use plotters::prelude::*;
use qle_scenario::input::excerpt;

use super::Row;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub fn plot(rows: &[Row]) -> io::Result<Vec<u8>> {
    let mut svg = String::new();
    draw(rows, &mut svg).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(svg.into())
}

fn draw(rows: &[Row], svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
    let place =
        |row: &Row| row.values.first().map_or("as given".into(), |(_, value)| excerpt(value));
    let series = |row: &Row| {
        let others =
            row.values.iter().skip(1).map(|(key, value)| excerpt(&format!("{key} = {value}")));
        others.collect::<Vec<_>>().join(", ")
    };
    let (places, names) = (distinct(rows.iter().map(place)), distinct(rows.iter().map(series)));
    let key = rows.first().and_then(|row| row.values.first()).map_or("scenario", |(key, _)| key);
    let runs = rows.first().map_or(0, |row| row.runs);

    let area = SVGBackend::with_string(svg, (760, 460)).into_drawing_area();
    area.fill(&WHITE)?;
    // The axis starts at the tenth below the lowest interval, so that small differences show.
    let lowest = rows.iter().map(|row| row.interval[0]).fold(0.9, f64::min);
    let bottom = (lowest * 10.0).floor() / 10.0;
    // The values stand evenly apart, which suits 0, 0.001, 0.01 as well as names.
    let last = places.len().saturating_sub(1) as u32;
    let mut chart = ChartBuilder::on(&area)
        .caption(format!("{runs} runs a point, with 95% Wilson intervals"), ("sans-serif", 20))
        .margin(16)
        .x_label_area_size(52)
        .y_label_area_size(64)
        .build_cartesian_2d(
            (0..last.max(1)).into_segmented(),
            bottom..1.0 + (1.0 - bottom) / 50.0,
        )?;
    let label = |value: &SegmentValue<u32>| match value {
        SegmentValue::CenterOf(index) => places.get(*index as usize).cloned().unwrap_or_default(),
        _ => String::new(),
    };
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .x_labels(places.len().clamp(2, 16))
        .x_label_formatter(&label)
        .x_desc(key)
        .y_desc("success rate")
        .label_style(("sans-serif", 17))
        .draw()?;

    for (name, colour) in names.iter().zip(COLOURS.into_iter().cycle()) {
        let x = |row: &Row| {
            SegmentValue::CenterOf(
                places.iter().position(|known| *known == place(row)).unwrap_or(0) as u32,
            )
        };
        let own = || rows.iter().filter(|row| series(row) == *name);
        let stroke = colour.stroke_width(2);
        chart.draw_series(own().map(|row| {
            ErrorBar::new_vertical(
                x(row),
                row.interval[0],
                row.success_rate,
                row.interval[1],
                colour.filled(),
                8,
            )
        }))?;
        chart
            .draw_series(LineSeries::new(own().map(|row| (x(row), row.success_rate)), stroke))?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke));
    }
    if names.iter().any(|name| !name.is_empty()) {
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerLeft)
            .label_font(("sans-serif", 17))
            .background_style(WHITE)
            .border_style(BLACK)
            .draw()?;
    }
    Ok(area.present()?)
}

/// In the order in which they first occur.
fn distinct(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}
