//! Zoom and pan.

use egui::emath::TSTransform;
use egui::{Pos2, Rect, Vec2, vec2};
use serde::{Deserialize, Serialize};

/// What part of the scene the panes show.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Camera {
    /// 1 shows the whole scene.
    pub zoom: f32,
    /// As shares of the scene's width and height.
    pub centre: [f32; 2],
}

impl Default for Camera {
    fn default() -> Self {
        Self { zoom: 1.0, centre: [0.5; 2] }
    }
}

impl Camera {
    pub fn is_sound(&self) -> bool {
        (1.0..1e6).contains(&self.zoom) && self.centre.iter().all(|share| (0.0..=1.0).contains(share))
    }

    /// Centres on a pixel, at `factor` times the zoom.
    pub fn look_at(&mut self, [col, row]: [usize; 2], factor: f32, scene: &ringfuse_core::Scene) {
        let size = vec2(scene.width() as f32, scene.height() as f32);
        *self = Self {
            zoom: bounded(self.zoom * factor, size),
            centre: (vec2(col as f32 + 0.5, row as f32 + 0.5) / size).into(),
        };
    }

    /// The same camera, with the scene filling as much of a view of this size as it can.
    pub fn kept_inside(self, view: Vec2, scene: Vec2) -> Self {
        let half = (view / (2.0 * (view / scene).min_elem() * self.zoom * scene)).min(Vec2::splat(0.5));
        Self { centre: Vec2::from(self.centre).clamp(half, Vec2::splat(1.0) - half).into(), ..self }
    }

    pub fn screen_from_pixel(&self, view: Rect, scene: Vec2) -> TSTransform {
        let scale = (view.size() / scene).min_elem() * self.zoom;
        TSTransform::new(view.center().to_vec2() - scale * Vec2::from(self.centre) * scene, scale)
    }

    /// Zooms by `factor` about `pointer`, pans by `drag`, and keeps the scene in view.
    pub fn moved(self, view: Rect, scene: Vec2, pointer: Pos2, factor: f32, drag: Vec2) -> Self {
        let before = self.screen_from_pixel(view, scene);
        let zoom = bounded(self.zoom * factor, scene);
        let scale = before.scaling * zoom / self.zoom;
        let centre = ((before.inverse() * pointer).to_vec2() - (pointer + drag - view.center()) / scale) / scene;
        Self { zoom, centre: centre.into() }.kept_inside(view.size(), scene)
    }
}

/// From the whole scene to a few pixels of it.
fn bounded(zoom: f32, scene: Vec2) -> f32 {
    zoom.clamp(1.0, (scene.max_elem() / 6.0).max(1.0))
}
