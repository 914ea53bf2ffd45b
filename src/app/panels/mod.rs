//! What surrounds the tabs: the menu bar, the status bar and messages.

mod menu;
mod status;

pub(super) use menu::menu_bar;
pub(super) use status::{drop_hint, error_banner, status_bar};
