//! What surrounds the tabs: the menu bar, the status bar, messages and dialogs.

mod dialogs;
mod figure_form;
mod help;
mod menu;
mod position_form;
mod status;

pub use dialogs::{Dialog, dialog};
pub use figure_form::FigureForm;
pub(super) use menu::menu_bar;
pub use position_form::PositionForm;
pub(super) use status::{drop_hint, error_banner, sentence, status_bar};
