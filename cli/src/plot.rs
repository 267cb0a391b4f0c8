//! Labelled plots as PNG.

use panoply_analysis::Grid;
use panoply_dsp::geometry::lerp;
use panoply_dsp::wfs::Point;
use panoply_formats::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

const HEIGHT: u32 = 600;
const WIDTH: u32 = 680;
const FONT: &str = "sans-serif";

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Drawn = std::result::Result<(), Box<dyn std::error::Error>>;

/// A colour scale through three colours.
#[derive(Clone, Copy)]
pub struct Scale {
    low: f64,
    high: f64,
    unit: &'static str,
    colours: [[f64; 3]; 3],
}

/// The room from above, with the front at the top.
pub struct Plan {
    pub title: String,
    pub view: Grid,
    pub grid: Grid,
    pub values: Vec<f64>,
    pub scale: Scale,
    pub speakers: Vec<Point>,
    pub source: Point,
    pub dots: Vec<Point>,
    pub rays: Vec<[Point; 2]>,
}

/// All directions, as the listener sees them: the front in the middle, and the left on the left.
pub struct SphereMap {
    pub title: String,
    /// Each cell's azimuth and elevation, and its value.
    pub cells: Vec<([f64; 2], f64)>,
    /// The cells' size, in degrees.
    pub step: f64,
    pub scale: Scale,
    pub speakers: Vec<[f64; 2]>,
}

pub enum Panel {
    Sphere(SphereMap),
    Plan(Box<Plan>),
    /// Named curves of decibels against hertz.
    Spectra {
        title: String,
        curves: Vec<(String, Vec<(f64, f64)>)>,
    },
}

impl Scale {
    /// Blue below zero and red above.
    pub fn signed(end: f64, unit: &'static str) -> Self {
        Self { low: -end, high: end, unit, colours: [[40.0, 90.0, 190.0], [255.0; 3], [205.0, 50.0, 50.0]] }
    }

    /// From green for good to red for bad.
    pub fn rising(low: f64, high: f64, unit: &'static str) -> Self {
        Self { low, high, unit, colours: [[40.0, 150.0, 140.0], [250.0, 235.0, 160.0], [200.0, 70.0, 60.0]] }
    }

    /// What is no number is grey.
    fn colour(self, value: f64) -> RGBColor {
        if value.is_nan() {
            return RGBColor(200, 200, 200);
        }
        let place = (2.0 * (value - self.low) / (self.high - self.low)).clamp(0.0, 1.999);
        let from = self.colours[place as usize];
        let to = self.colours[place as usize + 1];
        let [red, green, blue] = [0, 1, 2].map(|part| lerp(from[part], to[part], place.fract()) as u8);
        RGBColor(red, green, blue)
    }
}

fn draw_plan(area: &Area, plan: &Plan) -> Drawn {
    let (map, legend) = area.split_horizontally(WIDTH - 100);
    let half = plan.view.step * plan.view.count as f64 / 2.0;
    let at = |point: &Point| (-point.y, point.x);
    let seen = |point: &&Point| point.amax() <= half;
    let mut chart = ChartBuilder::on(&map)
        .caption(&plan.title, (FONT, 22))
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(52)
        .build_cartesian_2d(-half..half, -half..half)?;
    let corner = Point::repeat(plan.grid.step / 2.0);
    chart.draw_series(plan.grid.points().zip(&plan.values).map(|(point, &value)| {
        Rectangle::new([at(&(point + corner)), at(&(point - corner))], plan.scale.colour(value).filled())
    }))?;
    let leftward = |y: &f64| format!("{:.1}", 0.0 - y);
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 16))
        .x_label_formatter(&leftward)
        .x_desc("y (m, positive left)")
        .y_desc("x (m, positive front)")
        .draw()?;
    chart.draw_series(plan.dots.iter().map(|dot| Pixel::new(at(dot), BLACK)))?;
    // A ray is cut where it leaves the view.
    let ray = |[from, to]: &[Point; 2]| {
        (0..=100)
            .map(|n| from.lerp(to, f64::from(n) / 100.0))
            .filter(|point| seen(&point))
            .map(|point| at(&point))
            .collect::<Vec<_>>()
    };
    chart.draw_series(plan.rays.iter().map(|ends| PathElement::new(ray(ends), BLACK.stroke_width(2))))?;
    chart.draw_series(
        plan.speakers.iter().filter(seen).map(|speaker| Circle::new(at(speaker), 3, BLACK.filled())),
    )?;
    let label = |source: &Point| {
        EmptyElement::at(at(source))
            + Circle::new((0, 0), 6, BLACK.stroke_width(2))
            + Text::new("source", (10, -8), (FONT, 16))
    };
    if seen(&&plan.source) {
        chart.draw_series([label(&plan.source)])?;
    }
    draw_legend(&legend, plan.scale)
}

fn draw_sphere(area: &Area, sphere: &SphereMap) -> Drawn {
    let (map, legend) = area.split_horizontally(WIDTH - 100);
    let mut chart = ChartBuilder::on(&map)
        .caption(&sphere.title, (FONT, 22))
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(52)
        .build_cartesian_2d(-180.0..180.0, -90.0..90.0)?;
    let half = sphere.step / 2.0;
    chart.draw_series(sphere.cells.iter().map(|&([azimuth, elevation], value)| {
        let corners = [-half, half].map(|offset| (offset - azimuth, offset + elevation));
        Rectangle::new(corners, sphere.scale.colour(value).filled())
    }))?;
    let leftward = |x: &f64| format!("{:.0}", 0.0 - x);
    let upward = |y: &f64| format!("{y:.0}");
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 16))
        .x_label_formatter(&leftward)
        .y_label_formatter(&upward)
        .x_desc("azimuth (°, positive left)")
        .y_desc("elevation (°)")
        .draw()?;
    let dot = |&[azimuth, elevation]: &[f64; 2]| Circle::new((-azimuth, elevation), 4, BLACK.filled());
    chart.draw_series(sphere.speakers.iter().map(dot))?;
    draw_legend(&legend, sphere.scale)
}

fn draw_legend(area: &Area, scale: Scale) -> Drawn {
    let Scale { low, high, unit, .. } = scale;
    let mut bar = ChartBuilder::on(area)
        .margin_top(46)
        .margin_bottom(56)
        .margin_right(20)
        .y_label_area_size(60)
        .build_cartesian_2d(0.0..1.0, low..high)?;
    let step = (high - low) / 128.0;
    bar.draw_series(
        (0..128)
            .map(|n| low + step * f64::from(n))
            .map(|value| Rectangle::new([(0.0, value), (1.0, value + step)], scale.colour(value).filled())),
    )?;
    Ok(bar
        .configure_mesh()
        .disable_mesh()
        .disable_x_axis()
        .label_style((FONT, 16))
        .y_labels(7)
        .y_desc(unit)
        .draw()?)
}

fn draw_spectra(area: &Area, title: &str, curves: &[(String, Vec<(f64, f64)>)]) -> Drawn {
    let levels = curves.iter().flat_map(|(_, points)| points).map(|&(_, level)| level);
    let top = levels.fold(f64::MIN, f64::max).ceil() + 3.0;
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder
        .caption(title, (FONT, 22))
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(60)
        .build_cartesian_2d((30.0..20_000.0).log_scale(), top - 25.0..top)?;
    let hertz = |hertz: &f64| format!("{hertz:.0}");
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style((FONT, 16))
        .x_label_formatter(&hertz)
        .x_desc("frequency (Hz)")
        .y_desc("level (dB)")
        .draw()?;
    for ((name, points), colour) in
        curves.iter().zip([RGBColor(30, 30, 30), RGBColor(205, 50, 50), RGBColor(40, 90, 190)])
    {
        let series = chart.draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
        series
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2)));
    }
    Ok(chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerLeft)
        .label_font((FONT, 16))
        .background_style(WHITE)
        .draw()?)
}

pub fn png(panels: &[Panel]) -> Result<Vec<u8>> {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
        .map_err(|_| "the font cannot be read")?;
    let width = WIDTH * panels.len() as u32;
    let mut pixels = vec![255; (3 * width * HEIGHT) as usize];
    let mut bytes = Vec::new();
    let mut draw = || -> Drawn {
        let areas = BitMapBackend::with_buffer(&mut pixels, (width, HEIGHT))
            .into_drawing_area()
            .split_evenly((1, panels.len()));
        areas.into_iter().zip(panels).try_for_each(|(area, panel)| match panel {
            Panel::Sphere(sphere) => draw_sphere(&area, sphere),
            Panel::Plan(plan) => draw_plan(&area, plan),
            Panel::Spectra { title, curves } => draw_spectra(&area, title, curves),
        })?;
        let mut encoder = png::Encoder::new(&mut bytes, width, HEIGHT);
        encoder.set_color(png::ColorType::Rgb);
        Ok(encoder.write_header()?.write_image_data(&pixels)?)
    };
    draw().map_err(|error| error.to_string())?;
    Ok(bytes)
}
