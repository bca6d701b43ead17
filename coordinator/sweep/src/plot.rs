//! Plots a sweep as SVG. The plot shows one figure against the first varied key, with a line for
//! each combination of the other keys' values.

use std::io;

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use qle_scenario::input::excerpt;

use super::axis::Axis;
use super::{Row, distinct};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub fn plot(rows: &[Row], key: &str) -> io::Result<Vec<u8>> {
    let mut svg = String::new();
    draw(rows, key, &mut svg).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(svg.into())
}

fn draw(rows: &[Row], key: &str, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
    let place =
        |row: &Row| row.values.first().map_or("as given".into(), |(_, value)| excerpt(value));
    let series = |row: &Row| {
        let others =
            row.values.iter().skip(1).map(|(key, value)| excerpt(&format!("{key} = {value}")));
        others.collect::<Vec<_>>().join(", ")
    };
    let (places, names) = (distinct(rows.iter().map(place)), distinct(rows.iter().map(series)));
    let varied = rows.first().and_then(|row| row.values.first()).map_or("scenario", |(key, _)| key);
    let figures: Vec<_> = rows.iter().filter_map(|row| row.figure(key)).collect();
    let values: Vec<_> = figures.iter().map(|figure| figure.0).collect();
    let bounds: Vec<_> = figures.iter().filter_map(|figure| figure.1).flatten().collect();
    if values.is_empty() {
        let known =
            distinct(rows.iter().flat_map(|row| &row.measures).map(|(key, _)| excerpt(key)));
        return Err(format!("no row has `{}`; there are {}", excerpt(key), known.join(", ")).into());
    }

    let numbers: Option<Vec<f64>> =
        places.iter().map(|place| place.parse().ok().filter(|x: &f64| x.is_finite())).collect();
    let x_axis = match &numbers {
        Some(numbers) => Axis::logarithmic(numbers, &[]).unwrap_or_else(|| Axis::linear(numbers)),
        None => Axis::of_names(&places),
    };
    let xs = numbers.unwrap_or_else(|| (0..places.len()).map(|index| index as f64).collect());
    // Success rates are near 1, where a logarithmic axis would hide every difference.
    let log_y = Axis::logarithmic(&values, &bounds).filter(|_| key != "success_rate");
    let y_axis = log_y.unwrap_or_else(|| Axis::linear(&[&values[..], &bounds].concat()));

    let area = SVGBackend::with_string(svg, (760, 460)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(caption(rows, key, !bounds.is_empty()), ("sans-serif", 20))
        .margin(16)
        .x_label_area_size(52)
        .y_label_area_size(84)
        .build_cartesian_2d(x_axis.clone(), y_axis.clone())?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .light_line_style(TRANSPARENT)
        .x_label_formatter(&|&x| x_axis.label(x))
        .y_label_formatter(&|&y| y_axis.label(y))
        .x_desc(varied)
        .y_desc(excerpt(&key.replace("_rate", " rate")))
        .label_style(("sans-serif", 17))
        .draw()?;

    let x = |value| x_axis.coordinate(value);
    let y = |value| y_axis.coordinate(value);
    let mut marks = Vec::new();
    for (name, colour) in names.iter().zip(COLOURS.into_iter().cycle()) {
        let point = |row: &Row| {
            Some((xs[places.iter().position(|known| *known == place(row))?], row.figure(key)?))
        };
        let mut points: Vec<_> =
            rows.iter().filter(|row| series(row) == *name).filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let share =
            |axis: &Axis, at| (at - axis.range().start) / (axis.range().end - axis.range().start);
        marks.extend(
            points
                .iter()
                .map(|&(at, (value, _))| (share(&x_axis, x(at)), share(&y_axis, y(value)))),
        );
        chart.draw_series(points.iter().map(|&(at, (value, interval))| {
            let [low, high] = interval.unwrap_or([value; 2]);
            ErrorBar::new_vertical(x(at), y(low), y(value), y(high), colour.filled(), 8)
        }))?;
        // A line across a break would have a slope that means nothing.
        let side =
            |&(at, (value, _)): &(f64, (f64, _))| (x_axis.is_apart(at), y_axis.is_apart(value));
        let stroke = colour.stroke_width(2);
        let lines = points.chunk_by(|a, b| side(a) == side(b)).map(|piece| {
            PathElement::new(
                Vec::from_iter(piece.iter().map(|&(at, (value, _))| (x(at), y(value)))),
                stroke,
            )
        });
        chart
            .draw_series(lines)?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke));
    }
    let corner = (x_axis.range().start, y_axis.range().start);
    if let Some(at) = x_axis.break_point() {
        draw_break(&area, chart.backend_coord(&(at, corner.1)), |along, across| (along, across))?;
    }
    if let Some(at) = y_axis.break_point() {
        draw_break(&area, chart.backend_coord(&(corner.0, at)), |along, across| (across, along))?;
    }
    if names.iter().any(|name| !name.is_empty()) {
        chart
            .configure_series_labels()
            .position(emptiest_corner(&marks))
            .label_font(("sans-serif", 17))
            .background_style(WHITE)
            .border_style(BLACK)
            .draw()?;
    }
    Ok(area.present()?)
}

/// Cuts a gap into an axis at a pixel, with a slash on each side. `turn` converts distances along
/// and across the axis to x and y.
fn draw_break(
    area: &DrawingArea<SVGBackend, Shift>,
    (x, y): (i32, i32),
    turn: fn(i32, i32) -> (i32, i32),
) -> Result<(), Box<dyn std::error::Error>> {
    let point = |along, across| {
        let (right, down) = turn(along, across);
        (x + right, y + down)
    };
    let slash = |at: i32| [point(at - 4, 8), point(at + 4, -8)];
    let ([a, b], [c, d]) = (slash(-4), slash(4));
    area.draw(&Polygon::new([a, b, d, c], WHITE.filled()))?;
    for ends in [[a, b], [c, d]] {
        area.draw(&PathElement::new(ends, BLACK.stroke_width(2)))?;
    }
    Ok(())
}

fn caption(rows: &[Row], key: &str, has_intervals: bool) -> String {
    let searches = || rows.iter().filter_map(|row| row.search.as_ref());
    let runs = rows.first().map_or(0, |row| row.runs);
    match (searches().next(), has_intervals) {
        (Some(_), true) if searches().any(|search| !search.complete) => {
            "the branches followed, with certain bounds".into()
        }
        (Some(_), _) => "exact, over all branches".into(),
        (None, true) if key.starts_with("mean_") => {
            format!("{runs} runs a point, with 95% intervals")
        }
        (None, true) => format!("{runs} runs a point, with 95% Wilson intervals"),
        (None, false) => format!("{runs} runs a point"),
    }
}

/// Returns the corner where the legend hides the fewest `marks`, whose coordinates run from 0 to 1.
fn emptiest_corner(marks: &[(f64, f64)]) -> SeriesLabelPosition {
    use SeriesLabelPosition::*;
    let hidden = |x: f64, y: f64| {
        marks.iter().filter(|mark| (mark.0 - x).abs() < 0.4 && (mark.1 - y).abs() < 0.3).count()
    };
    [(LowerLeft, 0.0, 0.0), (LowerRight, 1.0, 0.0), (UpperRight, 1.0, 1.0), (UpperLeft, 0.0, 1.0)]
        .into_iter()
        .min_by_key(|&(_, x, y)| hidden(x, y))
        .map_or(LowerLeft, |(corner, ..)| corner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_legend_avoids_lines_that_run_along_the_foot() {
        let marks = [(0.0, 0.0), (1.0, 0.0), (0.0, 0.9), (1.0, 0.1)];
        assert!(matches!(emptiest_corner(&marks), SeriesLabelPosition::UpperRight));
    }
}
