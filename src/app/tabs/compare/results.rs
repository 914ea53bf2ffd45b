//! The comparison's figure, table and plots.

use super::{CompareTab, Stage, arena};
use crate::app::command::{Command, Commands, Purpose};
use crate::app::figure::{Chart, Export, Picture, Placement, Style, spectrum_points};
use crate::app::session::compare::{Figure, Row};
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::widgets::band_bar::band_slider;
use crate::app::widgets::gallery::Gallery;
use crate::app::widgets::{BAR_HEIGHT, chart, colour_bar, export_button, form, pending, split, swatch, within};
use crate::app::work::{Colours, Loaded, Work};
use egui::{RichText, Ui, vec2};
use egui_extras::{Column, TableBuilder};
use ringfuse_core::analysis::{Cell, MEASURES, comparison_table, figure};
use ringfuse_core::{Result, Scene};
use std::sync::Arc;

impl Stage {
    /// Whether the pair has no reference, and so was made coarser.
    fn is_reduced(&self) -> bool {
        !self.key.0.recipe.has_reference()
    }
}

impl CompareTab {
    pub(super) fn results(&mut self, ui: &mut Ui, work: &mut Work, loaded: &Arc<Loaded>, commands: &Commands) {
        let (rows, shared) = (self.state.rows.clone(), loaded.clone());
        let key = (loaded.setup.clone(), rows.iter().map(|row| (row.entry.name.clone(), row.entry.seconds)).collect());
        let known = self.stage.value().filter(|stage| stage.key.0 == loaded.setup).map(|stage| stage.scene.clone());
        let stage = self.stage.get(ui.ctx(), key, move |key, _| {
            let cubes = rows.iter().map(|row| Ok((row.entry.name.clone(), row.made.cube()?))).collect::<Result<_>>()?;
            Ok(Stage { key: key.clone(), scene: known.map_or_else(|| arena(&shared), Ok)?, cubes })
        });
        let Some(stage) = stage else { return pending(ui, self.stage.error()) };

        let area = ui.available_rect_before_wrap();
        let table_height = (52.0 + 21.0 * self.state.rows.len().max(self.state.chosen.len()) as f32)
            .clamp(0.3 * area.height(), 0.45 * area.height());
        let (top, bottom) = split(area, 1, area.height() - table_height);
        let (left, right) = split(bottom, 0, (0.53 * bottom.width()).clamp(500.0, 640.0));
        within(ui, "figure", top, |ui| self.figure(ui, work, &stage, commands));
        within(ui, "table", left, |ui| table(ui, &self.state.rows, &stage, commands));
        within(ui, "plot", right, |ui| {
            let scene = &stage.scene;
            let cursor = self
                .cursor
                .filter(|&[col, row]| col < scene.width() && row < scene.height())
                .unwrap_or([scene.width() / 2, scene.height() / 2]);
            let shared = stage.clone();
            let plot = match self.state.show_spectra {
                true => self
                    .spectra
                    .get(ui.ctx(), (stage.key.clone(), cursor), move |(_, cursor), _| spectra_chart(&shared, *cursor))
                    .unwrap_or_default(),
                false => Arc::new(band_chart(scene, &self.state.rows)),
            };
            let options = [
                (false, "Error per band", "Each method's RMSE in each band"),
                (true, "Spectra", "Each method's spectrum at the pixel under the pointer"),
            ];
            chart::show_under(ui, &plot, commands, |ui| form::choice(ui, &mut self.state.show_spectra, &options));
        });
    }

    fn figure(&mut self, ui: &mut Ui, work: &mut Work, stage: &Arc<Stage>, commands: &Commands) {
        let (ctx, shared, look) =
            (ui.ctx().clone(), stage.clone(), Look { colours: Colours::Grey, ..Look::of(&work.view) });
        let pictures =
            self.pictures.get(ui.ctx(), (stage.key.clone(), look), move |(_, look), _| pictures(&ctx, &shared, *look));
        ui.horizontal(|ui| {
            band_slider(ui, &stage.scene.header().bands, work.view.band.get_or_insert(0), 0.14 * ui.available_width());
            let options = [
                (Figure::Both, "Both", "Each method's band, and its difference from the reference"),
                (Figure::Bands, "Bands", "Only the bands, larger"),
                (Figure::Differences, "Differences", "Only the differences, larger"),
            ];
            form::choice(ui, &mut self.state.figure, &options);
            let width = (ui.available_width() / 2.0 - 24.0).min(260.0);
            for scale in pictures
                .iter()
                .flat_map(|pictures| [pictures.first(), pictures.last()])
                .filter_map(|picture| picture?.scale.as_ref())
            {
                ui.add_space(12.0);
                let (rect, _) = ui.allocate_exact_size(vec2(width, BAR_HEIGHT), egui::Sense::hover());
                colour_bar(ui, rect, scale);
            }
        });
        let Some(pictures) = pictures else { return pending(ui, self.pictures.error()) };
        let (bands, differences) = pictures.split_at(pictures.len() / 2);
        let (ordered, rows) = paired(bands, differences, ui.available_size(), &stage.scene);
        let alone = self.alone.as_ref().and_then(|title| bands.iter().position(|picture| picture.title == *title));
        let beside_truth = alone.map(|index| [&bands[0], &bands[index], &differences[index]].map(Arc::clone));
        let (pictures, rows) = match self.state.figure {
            _ if let Some(three) = &beside_truth => (&three[..], None),
            Figure::Both => (&ordered[..], Some(&rows[..])),
            Figure::Bands => (bands, None),
            Figure::Differences => (differences.get(1..).unwrap_or_default(), None),
        };
        let shown = Gallery { rows, bars: false, ..Gallery::new(pictures, &stage.scene) }.show(
            ui,
            &mut work.view.camera,
            commands,
        );
        if let Some(index) = shown.chosen {
            let method = pictures[index].title.trim_start_matches("Δ ");
            let is_method = bands[1..].iter().any(|picture| picture.title == method);
            self.alone = (alone.is_none() && is_method).then(|| method.into());
        }
        self.cursor = shown.hovered.map(|(pixel, _)| pixel).or(self.cursor);
    }
}

/// Lays each difference under its band or beside it, in as many rows as shows them largest. Gives the pictures in
/// order, and the length of each row.
fn paired(
    bands: &[Arc<Picture>],
    differences: &[Arc<Picture>],
    room: egui::Vec2,
    scene: &Scene,
) -> (Vec<Arc<Picture>>, Vec<usize>) {
    let side = |&(across, stacked): &(usize, bool)| {
        let grid = vec2(across as f32, bands.len().div_ceil(across) as f32)
            * if stacked { vec2(1.0, 2.0) } else { vec2(2.0, 1.0) };
        ((room / grid - vec2(8.0, 28.0)) / vec2(scene.width() as f32, scene.height() as f32)).min_elem()
    };
    let layouts = (1..=bands.len()).rev().flat_map(|across| [(across, false), (across, true)]);
    let (across, stacked) = layouts.max_by(|a, b| side(a).total_cmp(&side(b))).unwrap_or((1, true));
    let mut rows: Vec<Vec<Arc<Picture>>> = Vec::new();
    for (bands, differences) in bands.chunks(across).zip(differences.chunks(across)) {
        match stacked {
            true => rows.extend([bands.to_vec(), differences.to_vec()]),
            false => rows.push(bands.iter().zip(differences).flat_map(<[_; 2]>::from).cloned().collect()),
        }
    }
    (rows.concat(), rows.iter().map(Vec::len).collect())
}

/// The reference and each cube, then the HSI and each cube's difference from the reference, all on one scale.
fn pictures(ctx: &egui::Context, stage: &Stage, look: Look) -> Result<Vec<Arc<Picture>>> {
    let (studio, Some(reference)) = (Studio::new(ctx, &stage.scene, look)?, stage.scene.aligned.reference.as_deref())
    else {
        return Ok(Vec::new());
    };
    let mut pictures = vec![studio.sharp(if stage.is_reduced() { "Measured HSI" } else { "Reference" }, reference)?];
    let mut differences = Vec::new();
    for (name, cube) in &stage.cubes {
        pictures.push(studio.sharp(name, &**cube)?);
        differences.push(studio.minus(&**cube, reference)?);
    }
    let mut hsi = studio.hsi()?;
    if stage.is_reduced() {
        hsi.title = "Coarser HSI".into();
    }
    pictures.push(hsi);
    let mut scale = studio.difference_scale(differences.iter().flatten());
    scale.label = "difference".into();
    pictures.extend(
        stage.cubes.iter().zip(differences).map(|((name, _), values)| {
            Picture::scaled(ctx, format!("Δ {name}"), values, Placement::Fine, scale.clone())
        }),
    );
    Ok(pictures.into_iter().map(Arc::new).collect())
}

fn band_chart(scene: &Scene, rows: &[Row]) -> Chart {
    let mut chart = Chart { log: [false, true], ..spectra::chart(scene, "Error per band", "RMSE") };
    for (index, row) in rows.iter().enumerate().rev() {
        let points = spectrum_points(&scene.header().bands, |band| {
            row.band_rmse.get(band).copied().flatten().unwrap_or(f64::NAN)
        });
        chart.add(&row.entry.name, theme::series(index), if index == 0 { Style::Thick } else { Style::Solid }, points);
    }
    Chart { legend_elsewhere: true, ..chart }
}

fn spectra_chart(stage: &Stage, cursor: [usize; 2]) -> Result<Chart> {
    let mut chart =
        spectra::chart(&stage.scene, "Spectra", &format!("{} at {}, {}", spectra::QUANTITY, cursor[0], cursor[1]));
    for (index, (name, cube)) in stage.cubes.iter().enumerate().rev() {
        chart.add(name, theme::series(index), Style::Solid, spectra::sharp(&stage.scene, &**cube, cursor)?);
    }
    if let Some(reference) = &stage.scene.aligned.reference {
        chart.add("reference", theme::NEUTRAL, Style::Thick, spectra::sharp(&stage.scene, &**reference, cursor)?);
    }
    Ok(Chart { legend_elsewhere: true, ..chart })
}

fn table(ui: &mut Ui, rows: &[Row], stage: &Stage, commands: &Commands) {
    let mut table = comparison_table(&[], &[(Vec::new(), rows.iter().map(|row| row.entry.clone()).collect())]);
    if stage.is_reduced() {
        table.headings[0] = format!("method, {:.0}× coarser", stage.scene.ratio());
    }
    ui.horizontal(|ui| {
        ui.label(RichText::new(if stage.is_reduced() { "Scores at reduced resolution" } else { "Scores" }).strong());
        ui.label(RichText::new("the best of each column is marked").small().weak());
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            export_button(ui, commands, "the scores", || {
                Command::Ask(Purpose::Export(Export::Table(Arc::new(table.clone()))))
            })
        });
    });
    ui.spacing_mut().item_spacing.y = 1.0;
    let builder = TableBuilder::new(ui)
        .striped(true)
        .min_scrolled_height(0.0)
        .auto_shrink(false)
        .cell_layout(egui::Layout::left_to_right(egui::Align::Center));
    let builder = builder
        .column(Column::remainder().clip(true))
        .columns(Column::exact(60.0), table.headings.len() - 1)
        .header(20.0, |mut header| {
            for heading in &table.headings {
                let definition = MEASURES
                    .iter()
                    .find(|measure| measure.name == heading)
                    .map_or("No method reuses another's work", |measure| measure.definition);
                header.col(|ui| drop(ui.label(RichText::new(heading).weak()).on_hover_text(definition)));
            }
        });
    builder.body(|body| {
        body.rows(20.0, table.rows.len(), |mut row| {
            let index = row.index();
            for (col, cell) in table.rows[index].iter().enumerate() {
                let text = |value: f64| {
                    if col + 1 == table.headings.len() && !value.is_nan() {
                        format!("{value:.2}")
                    } else {
                        figure(value)
                    }
                };
                row.col(|ui| match cell {
                    Cell::Text(name) => {
                        swatch(ui, theme::series(index));
                        ui.add(egui::Label::new(name).truncate());
                    }
                    Cell::Number(value) if table.bold.contains(&(index, col)) => bold(ui, text(*value)),
                    Cell::Number(value) => drop(ui.label(text(*value))),
                });
            }
        });
    });
}

/// The bundled font has one weight, so bold is the text drawn twice.
fn bold(ui: &mut Ui, text: String) {
    let marked = RichText::new(&text).strong().background_color(ui.visuals().selection.bg_fill.gamma_multiply(0.6));
    let (rect, font) = (ui.label(marked).rect, egui::TextStyle::Body.resolve(ui.style()));
    ui.painter().text(
        rect.left_center() + vec2(0.6, 0.0),
        egui::Align2::LEFT_CENTER,
        text,
        font,
        ui.visuals().strong_text_color(),
    );
}
