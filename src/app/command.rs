//! Everything that a panel can ask for. Panels queue commands, and `apply` carries them out.

use super::figure::{Export, Figure};
use super::session::{Session, Tab};
use super::work::{Coordinates, Opened, Role, Saving};
use egui::{Key, KeyboardShortcut, Modifiers};
use ringfuse_core::Settings;
use ringfuse_core::cube::Library;
use ringfuse_core::run::Layer;
use ringfuse_io::Input;
use std::path::PathBuf;
use std::sync::Arc;

/// What a path is being asked for.
#[derive(Clone)]
pub enum Purpose {
    /// Cubes or a session; with no role, each file's is worked out.
    Open(Option<Role>),
    OpenFolder,
    Response,
    Kernel,
    Wavelengths,
    SaveSession,
    SaveCube(Saving),
    SaveRing,
    Export(Export),
    /// An input of this session that is no longer at this path.
    Relink(Box<Session>, PathBuf),
}

#[derive(Clone)]
pub enum Command {
    Run,
    Stop,
    StepBand(isize),
    /// Moves the cursor by columns and rows.
    StepCursor([isize; 2]),
    TogglePin,
    ClearPins,
    ZoomIn,
    ZoomOut,
    ZoomToWhole,
    AskPosition,
    ShowAlignment,
    EditTiePoints,
    /// Fuses a pair that was refused because it does not seem to show one place.
    FuseAnyway,
    GoTo(Coordinates, [f64; 2]),
    /// The cursor goes to this pixel of the scene.
    Located([usize; 2]),
    /// Asks for a figure's size and captions, and then for its path.
    SetUpFigure(Box<Figure>),
    /// Asks how the fused cube, or a layer of it, is to be stored, and then for its path.
    SetUpSaving(Option<Layer>),
    ShowTab(Tab),
    Help,
    Quit,
    OpenSample,
    SaveSession,
    /// Saves the session and, if that works, carries out the command.
    SaveSessionThen(Box<Command>),
    CopyCommandLine,
    /// Asks for a path with the system's dialog, or in the window if there is none.
    Ask(Purpose),
    /// Asks for a path in the window.
    Type(Purpose),
    UsePaths {
        purpose: Purpose,
        paths: Vec<PathBuf>,
        overwrite: bool,
    },
    OpenInputs(Vec<Input>, Option<Role>),
    /// The inputs have been looked at, and can be given their roles.
    Opened(Vec<Opened>, Option<Role>),
    ClassMapOpened(Input),
    LibraryOpened(Arc<Library>),
    /// Carries out each in turn, or none.
    All(Vec<Command>),
    Restore(Box<Session>),
    /// Runs these settings in the Fuse tab.
    RunSettings(Box<Settings>),
    /// Carries out the command without asking about unsaved work.
    Discarding(Box<Command>),
    SessionSaved(PathBuf),
    Notify(String),
    /// Asks whether a file may be replaced and, if so, carries out the command.
    AskToReplace {
        path: PathBuf,
        then: Box<Command>,
    },
    /// Asks where this input of the session is now.
    AskForMissing {
        session: Box<Session>,
        path: PathBuf,
    },
    /// Asks a question, and carries out the command of the answer that is chosen.
    AskToChoose {
        question: String,
        answers: Vec<(String, Command)>,
    },
    /// A question was left unanswered.
    Cancelled,
}

/// How a command shows in menus, on buttons and in the help.
pub struct Description {
    pub label: &'static str,
    pub tooltip: &'static str,
    pub shortcut: Option<KeyboardShortcut>,
}

impl Command {
    /// The commands that have a shortcut. One with more modifiers comes before one with the same key and fewer.
    pub fn with_shortcuts() -> Vec<Self> {
        let mut commands = vec![
            Self::Run,
            Self::Stop,
            Self::StepCursor([-1, 0]),
            Self::StepCursor([1, 0]),
            Self::StepCursor([0, -1]),
            Self::StepCursor([0, 1]),
            Self::StepBand(-1),
            Self::StepBand(1),
            Self::ClearPins,
            Self::TogglePin,
            Self::ZoomIn,
            Self::ZoomOut,
            Self::ZoomToWhole,
            Self::AskPosition,
            Self::Ask(Purpose::Open(None)),
            Self::Type(Purpose::Open(None)),
        ];
        commands.extend([Self::Ask(Purpose::SaveSession), Self::SaveSession, Self::SetUpSaving(None)]);
        commands.extend(Tab::ALL.map(Self::ShowTab).into_iter().chain([Self::Help, Self::Quit]));
        commands
    }

    pub fn describe(&self) -> Description {
        let plain = |key| Some(KeyboardShortcut::new(Modifiers::NONE, key));
        let control = |key| Some(KeyboardShortcut::new(Modifiers::COMMAND, key));
        let shift = |key| Some(KeyboardShortcut::new(Modifiers::SHIFT, key));
        let (label, tooltip, shortcut) = match self {
            Self::Run => ("Run", "Fuse, sweep or compare with the settings of this tab", control(Key::Enter)),
            Self::Stop => ("Stop", "Stop the work and keep what is done so far", plain(Key::Escape)),
            Self::StepBand(..0) => ("Previous band", "Show the good band before this one", plain(Key::ArrowLeft)),
            Self::StepBand(_) => ("Next band", "Show the next good band", plain(Key::ArrowRight)),
            Self::StepCursor([-1, _]) => ("Cursor left", "Move the cursor by a pixel", shift(Key::ArrowLeft)),
            Self::StepCursor([1, _]) => ("Cursor right", "Move the cursor by a pixel", shift(Key::ArrowRight)),
            Self::StepCursor([_, -1]) => ("Cursor up", "Move the cursor by a pixel", shift(Key::ArrowUp)),
            Self::StepCursor(_) => ("Cursor down", "Move the cursor by a pixel", shift(Key::ArrowDown)),
            Self::TogglePin => {
                ("Pin the cursor's pixel", "Keep its spectrum in the plot, or remove its pin", plain(Key::P))
            }
            Self::ClearPins => ("Clear pins", "Remove every pin", shift(Key::P)),
            Self::ZoomIn => ("Zoom the pictures in", "Look closer at the cursor", plain(Key::Plus)),
            Self::ZoomOut => ("Zoom the pictures out", "Show more around the cursor", plain(Key::Minus)),
            Self::ZoomToWhole => ("Show the whole scene", "Undo the zoom", plain(Key::Num0)),
            Self::AskPosition => ("Go to…", "Put the cursor on a pixel or a map position", control(Key::G)),
            Self::ShowAlignment => {
                ("Alignment…", "See the HSI against the MSI, before and after it was registered", None)
            }
            Self::EditTiePoints => ("Tie points…", "Place the HSI by clicking the same spots in both images", None),
            Self::FuseAnyway => (
                "Fuse anyway",
                "Fuse the images although they do not seem to show one place; the result may be meaningless",
                None,
            ),
            Self::ShowTab(Tab::Fuse) => ("Fuse", "Fuse the two images and inspect the result", control(Key::Num1)),
            Self::ShowTab(Tab::Ranks) => ("Ranks", "Sweep ranks and λ into a heat map", control(Key::Num2)),
            Self::ShowTab(Tab::Classes) => ("Classes", "Spectra and errors, class by class", control(Key::Num3)),
            Self::ShowTab(Tab::Materials) => {
                ("Materials", "Map classes, indices and abundances, and see whether fusion helped", control(Key::Num6))
            }
            Self::ShowTab(Tab::Compare) => ("Compare", "Other fusion methods, side by side", control(Key::Num4)),
            Self::ShowTab(Tab::Learn) => ("Learn", "Short lessons on how the ring works", control(Key::Num5)),
            Self::Help => ("Help", "Shortcuts, measures and credits", plain(Key::F1)),
            Self::Quit => ("Quit", "Close ringfuse", control(Key::Q)),
            Self::OpenSample => ("Open the sample", "A pair that is simulated from Indian Pines", None),
            Self::SaveSession => ("Save session", "Keep the settings, runs, pins, classes and view", control(Key::S)),
            Self::CopyCommandLine => ("Copy command line", "Copy the command that repeats the run on show", None),
            Self::Type(_) => {
                ("Open by path…", "Type or paste the path of a cube, classes, a library or a session", control(Key::L))
            }
            Self::Ask(Purpose::Open(None)) => {
                ("Open…", "An HSI and an MSI, one cube, classes, a spectral library or a session", control(Key::O))
            }
            Self::Ask(Purpose::Open(Some(role))) => role.describe(),
            Self::Ask(Purpose::OpenFolder) => {
                ("Open a folder of bands…", "A folder with one image for each band", None)
            }
            Self::Ask(Purpose::Response) => {
                ("Table…", "A table of wavelength against each MSI band's response, or a bare matrix", None)
            }
            Self::Ask(Purpose::Kernel) => {
                ("Kernel from a file…", "A table, .npy, .mat or image of the blur's weights, in fine pixels", None)
            }
            Self::Ask(Purpose::Wavelengths) => {
                ("Wavelengths…", "A text file with the wavelength of each of the HSI's bands", None)
            }
            Self::Ask(Purpose::SaveSession) => (
                "Save session as…",
                "Keep the settings, runs, pins, classes and view in a new file",
                Some(KeyboardShortcut::new(Modifiers::COMMAND | Modifiers::SHIFT, Key::S)),
            ),
            Self::Ask(Purpose::SaveCube(saving)) => return Self::SetUpSaving(saving.layer).describe(),
            Self::SetUpSaving(None) => (
                "Save fused cube…",
                "Write the run on show as GeoTIFF or ENVI, in the type and the bands that you choose",
                control(Key::E),
            ),
            Self::Ask(Purpose::SaveRing) => {
                ("Save ring…", "Write the run's cores, which are much smaller than the cube and open like one", None)
            }
            Self::SetUpSaving(Some(Layer::Uncertainty)) => {
                ("Save standard error…", "Write the standard error of each value of the run on show, as a cube", None)
            }
            Self::SetUpSaving(Some(Layer::Quality)) => (
                "Save quality flags…",
                "Write one band that says what is doubtful about each pixel of the run on show",
                None,
            ),
            Self::Ask(Purpose::Export(_)) => ("Export…", "Save this as a file", None),
            Self::Ask(Purpose::Relink(..)) => ("Find the moved file", "Show where the session's input is now", None),
            _ => ("", "", None),
        };
        Description { label, tooltip, shortcut }
    }
}

/// The queue of commands.
#[derive(Default)]
pub struct Commands(std::cell::RefCell<Vec<Command>>);

impl Commands {
    pub fn send(&self, command: Command) {
        self.0.borrow_mut().push(command);
    }

    pub fn take(&self) -> Vec<Command> {
        self.0.take()
    }

    /// A button that sends `command`.
    pub fn button(&self, ui: &mut egui::Ui, command: Command) {
        self.styled_button(ui, egui::Button::new(command.describe().label), command);
    }

    /// A menu entry that sends `command`, and shows its shortcut.
    pub fn menu_entry(&self, ui: &mut egui::Ui, enabled: bool, command: Command) {
        let Description { label, shortcut, .. } = command.describe();
        let button = egui::Button::new(label)
            .shortcut_text(shortcut.map_or(String::new(), |shortcut| ui.ctx().format_shortcut(&shortcut)));
        ui.add_enabled_ui(enabled, |ui| self.styled_button(ui, button, command));
    }

    pub fn styled_button(&self, ui: &mut egui::Ui, button: egui::Button, command: Command) {
        let Description { tooltip, shortcut, .. } = command.describe();
        let keys = shortcut.map_or(String::new(), |shortcut| format!(" ({})", shortcut_text(ui.ctx(), &shortcut)));
        if ui.add(button).on_hover_text(format!("{tooltip}{keys}")).clicked() {
            self.send(command);
        }
    }
}

/// In words, since the bundled fonts have no arrows.
pub fn shortcut_text(ctx: &egui::Context, shortcut: &KeyboardShortcut) -> String {
    shortcut.format(&egui::ModifierNames::NAMES, ctx.os().is_mac())
}
