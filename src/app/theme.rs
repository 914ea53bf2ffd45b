//! Colours, type sizes and spacing, for the light and the dark theme.

pub use crate::figure::colours::{ink_on, series};
use egui::{Color32, CornerRadius, FontId, Stroke, TextStyle, Theme, vec2};

pub const SIDEBAR_WIDTH: f32 = 276.0;
/// That of the Fuse tab, which leaves three quarters of a 1280×720 window to the pictures and plots.
pub const NARROW_SIDEBAR_WIDTH: f32 = 220.0;
/// The width of the labels in a form.
pub const LABEL_WIDTH: f32 = 72.0;

pub const ACCENT: Color32 = Color32::from_rgb(0x1f, 0x77, 0xc4);
pub const HSI: Color32 = Color32::from_rgb(0xe6, 0x8a, 0x1e);
pub const MSI: Color32 = Color32::from_rgb(0xcc, 0x5c, 0xa8);
pub const FUSED: Color32 = Color32::from_rgb(0x2f, 0x8f, 0xe0);
pub const REFERENCE: Color32 = Color32::from_rgb(0x1f, 0xa8, 0x78);
pub const NEUTRAL: Color32 = Color32::from_gray(0x88);

pub fn rgb([red, green, blue]: [u8; 3]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub fn install(ctx: &egui::Context) {
    for theme in [Theme::Dark, Theme::Light] {
        ctx.style_mut_of(theme, |style| {
            let pick = |dark: u32, light: u32| {
                let [_, red, green, blue] = (if theme == Theme::Dark { dark } else { light }).to_be_bytes();
                Color32::from_rgb(red, green, blue)
            };
            for (text, size) in [
                (TextStyle::Body, 13.5),
                (TextStyle::Button, 13.5),
                (TextStyle::Small, 11.5),
                (TextStyle::Heading, 18.0),
            ] {
                style.text_styles.insert(text, FontId::proportional(size));
            }
            style.spacing.item_spacing = vec2(6.0, 5.0);
            style.spacing.button_padding = vec2(7.0, 2.5);
            style.spacing.interact_size.y = 20.0;
            style.spacing.tooltip_width = 360.0;
            // Scroll bars show at rest, or nothing would say that there is more.
            (style.spacing.scroll.dormant_handle_opacity, style.spacing.scroll.floating_width) = (0.5, 3.0);
            style.interaction.selectable_labels = false;
            let visuals = &mut style.visuals;
            visuals.panel_fill = pick(0x1b1e23, 0xf5f6f8);
            visuals.window_fill = pick(0x23272e, 0xffffff);
            visuals.extreme_bg_color = pick(0x121418, 0xffffff);
            visuals.faint_bg_color = pick(0x21252b, 0xeceef2);
            visuals.selection.bg_fill = pick(0x1f5f9c, 0xbcdaf7);
            visuals.selection.stroke = Stroke::new(1.0, pick(0xffffff, 0x0b3d6b));
            visuals.warn_fg_color = pick(0xf0b04a, 0x9a5b00);
            visuals.error_fg_color = pick(0xff8a80, 0xb3261e);
            visuals.weak_text_color = Some(pick(0x929aa6, 0x5f6772));
            visuals.slider_trailing_fill = true;
            let widgets = &mut visuals.widgets;
            widgets.noninteractive.fg_stroke.color = pick(0xd3d8df, 0x20242a);
            widgets.noninteractive.bg_stroke.color = pick(0x333943, 0xd3d7de);
            widgets.inactive.fg_stroke.color = pick(0xe1e5ea, 0x20242a);
            (widgets.inactive.weak_bg_fill, widgets.inactive.bg_fill) =
                (pick(0x313741, 0xe1e4ea), pick(0x39404b, 0xd5d9e0));
            for state in [&mut widgets.inactive, &mut widgets.hovered, &mut widgets.active, &mut widgets.open] {
                state.corner_radius = CornerRadius::same(4);
            }
        });
    }
}
