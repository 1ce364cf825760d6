//! Line and point plots, and bar lists, as SVG and HTML.

use super::html::{Html, html};
use super::layout::Point;
use super::widgets::{clipped, folded, grouped, remark, rough};

const SIZE: Point = Point(500.0, 270.0);
/// The corners of the plotted area: where both axes start, and where both end.
const ORIGIN: Point = Point(62.0, 226.0);
const FAR: Point = Point(486.0, 12.0);
/// Told apart also by people who confuse red and green (Okabe and Ito).
const COLOURS: [&str; 6] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
const MAX_POINTS: usize = 2000;
const MAX_BARS: usize = 14;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Line,
    Rings,
}

pub(super) struct Series {
    pub name: String,
    pub mark: Mark,
    /// Each with what the pointer shows there.
    pub points: Vec<(Point, String)>,
}

#[derive(Clone, Copy)]
pub(super) struct Axis<'a> {
    pub title: &'a str,
    pub is_logarithmic: bool,
}

/// An axis fitted to its data.
struct Scale {
    is_logarithmic: bool,
    /// At least two, ascending and evenly spaced on the page.
    ticks: Vec<f64>,
}

impl Scale {
    fn new(axis: Axis, values: impl Iterator<Item = f64> + Clone) -> Self {
        let is_logarithmic = axis.is_logarithmic;
        let values = values.map(|value| if is_logarithmic { value.log10() } else { value });
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.reduce(f64::max).unwrap_or(1.0);
        let (low, high) = if is_logarithmic { (low, high) } else { (low.min(0.0), high.max(0.0)) };
        let least = if high - low > 1e-290 { (high - low) / 5.0 } else { 0.2 };
        let least = if is_logarithmic { least.max(1.0) } else { least };
        let power = 10f64.powf(least.log10().floor());
        let step =
            [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= least * 0.999).unwrap_or(10.0)
                * power;
        let first = (low / step).floor();
        let count = ((high / step - 1e-3).ceil() - first).clamp(1.0, 8.0) as u32;
        Self {
            is_logarithmic,
            ticks: (0..=count).map(|tick| (first + f64::from(tick)) * step).collect(),
        }
    }

    /// From 0 at the first tick to 1 at the last.
    fn share(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.log10() } else { value };
        (value - self.ticks[0]) / (self.ticks[self.ticks.len() - 1] - self.ticks[0])
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.ticks.iter().map(|&tick| if self.is_logarithmic { 10f64.powf(tick) } else { tick })
    }
}

/// Points that an axis cannot show are left out.
pub(super) fn plot(heading: Html, axes: [Axis; 2], series: &[Series], note: &str) -> Html {
    let fits = |axis: Axis, value: f64| value.is_finite() && (value > 0.0 || !axis.is_logarithmic);
    let is_shown = |point: &Point| fits(axes[0], point.0) && fits(axes[1], point.1);
    let all = series.iter().flat_map(|series| &series.points).map(|point| point.0).filter(is_shown);
    let (x, y) =
        (Scale::new(axes[0], all.clone().map(|p| p.0)), Scale::new(axes[1], all.map(|p| p.1)));
    let across = |value| ORIGIN.0 + x.share(value) * (FAR.0 - ORIGIN.0);
    let up = |value| ORIGIN.1 + y.share(value) * (FAR.1 - ORIGIN.1);
    let label = |class, at: Point, text: &str| {
        html!("<text class=\"{}\" transform=\"translate({})\">{}</text>", class, at, text)
    };
    let mut marks = Html::default();
    for value in x.values() {
        marks +=
            html!("<path class=\"grid\" d=\"M{}V{}\"/>", Point(across(value), ORIGIN.1), FAR.1);
        marks += label("tick", Point(across(value), ORIGIN.1 + 13.0), &rough(value));
    }
    for value in y.values() {
        marks += html!("<path class=\"grid\" d=\"M{}H{}\"/>", Point(ORIGIN.0, up(value)), FAR.0);
        marks += label("tick left", Point(ORIGIN.0 - 7.0, up(value)), &rough(value));
    }
    let middle = (ORIGIN + FAR) * 0.5;
    marks += label("tick", Point(middle.0, SIZE.1 - 10.0), axes[0].title);
    marks += html!(
        "<text class=\"tick\" transform=\"translate({}) rotate(-90)\">{}</text>",
        Point(8.0, middle.1),
        axes[1].title
    );
    let mut legend = Html::default();
    for (series, colour) in series.iter().zip(COLOURS.iter().cycle()) {
        let points = series.points.iter().filter(|point| is_shown(&point.0));
        // Counted from the end, where the largest values are.
        let mut points: Vec<_> =
            points.rev().step_by(series.points.len().div_ceil(MAX_POINTS).max(1)).collect();
        points.reverse();
        let place = |point: Point| Point(across(point.0), up(point.1));
        if series.mark == Mark::Line && points.len() > 1 {
            let path: Html = points.iter().map(|point| html!("{} ", place(point.0))).collect();
            marks += html!("<polyline stroke=\"{}\" points=\"{}\"/>", colour, path);
        } else {
            for (point, tip) in points {
                marks += html!(
                    "<circle r=\"3.5\" stroke=\"{}\" transform=\"translate({})\"><title>{}</title></circle>",
                    colour,
                    place(*point),
                    tip
                );
            }
        }
        let class = if series.mark == Mark::Line { "line" } else { "ring" };
        legend += html!(
            "<span><i class=\"{}\" style=\"border-color:{}\"></i>{}</span>",
            class,
            colour,
            clipped(&series.name, 60)
        );
    }
    html!(
        "<figure class=\"plot\"><figcaption>{}</figcaption><svg role=\"img\" aria-label=\"{} against {}\" viewBox=\"0,0 {}\">{}</svg><div class=\"legend\">{}</div>{}</figure>",
        heading,
        axes[1].title,
        axes[0].title,
        SIZE,
        marks,
        legend,
        if note.is_empty() { Html::default() } else { remark(note) }
    )
}

/// Names with their counts, the most frequent first.
pub(super) fn bars<'a>(
    title: &str,
    counts: impl IntoIterator<Item = (&'a String, &'a u64)>,
) -> Html {
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let Some(&(_, &most)) = counts.first() else { return Html::default() };
    let list = |counts: &[(&String, &u64)]| {
        let bar = |&(name, &count): &(&String, &u64)| {
            let width = format!("{:.1}", 100.0 * count as f64 / most.max(1) as f64);
            html!(
                "<span>{}</span><span><i style=\"width:{}%\"></i></span><span>{}</span>",
                clipped(name, 60),
                width,
                grouped(count)
            )
        };
        html!("<div class=\"bars\">{}</div>", counts.iter().map(bar).collect::<Html>())
    };
    let (first, rest) = counts.split_at(counts.len().min(MAX_BARS));
    let mut content = list(first);
    if !rest.is_empty() {
        content += folded(format!("{} more", rest.len()), list(rest));
    }
    html!("<figure><figcaption><b>{}</b></figcaption>{}</figure>", title, content)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(is_logarithmic: bool, values: &[f64]) -> Vec<String> {
        Scale::new(Axis { title: "", is_logarithmic }, values.iter().copied())
            .values()
            .map(rough)
            .collect()
    }

    #[test]
    fn ticks_are_round_and_cover_the_data() {
        assert_eq!(ticks(false, &[0.3, 1.0]), ["0", "0.2", "0.4", "0.6", "0.8", "1"]);
        assert_eq!(ticks(false, &[-3.0, 11.0]), ["-5", "0", "5", "10", "15"]);
        assert_eq!(ticks(false, &[0.0]), ["0", "0.2"]);
        assert_eq!(ticks(true, &[0.02, 7.0]), ["0.01", "0.1", "1", "10"]);
        assert_eq!(ticks(true, &[100.0]), ["100", "1000"]);
    }
}
