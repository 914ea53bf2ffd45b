//! Opening inputs and sessions, and the questions that they may raise.

use crate::app::command::Command;
use crate::app::session::{Session, Tab};
use crate::app::state::App;
use crate::app::work::{Opened, Role};
use ringfuse_core::{Error, Result};
use ringfuse_io as io;
use ringfuse_io::overlays::{is_library_file, is_shape_file, read_library, read_shapes};
use ringfuse_io::{AxisOrder, Input, file_name};
use std::path::PathBuf;

/// What a lone image that is opened with no role may be for, in the tab on show.
#[derive(Clone, Copy)]
enum Expected {
    Anything,
    ClassMap,
    /// A cube of these pixels and bands.
    Rival(usize, usize),
}

/// The command that takes the inputs in, each in the given role or in the one that its kind suggests.
fn look_at(inputs: &[Input], role: Option<Role>, expected: Expected) -> Result<Command> {
    let classes = |input: &Input| {
        if is_shape_file(&input.path) { read_shapes(input).map(drop) } else { io::read_labels(input).map(drop) }?;
        Ok(Command::ClassMapOpened(input.clone()))
    };
    let library = |input: &Input| Ok(Command::LibraryOpened(read_library(&input.path)?.into()));
    let (mut cubes, mut commands) = (Vec::new(), Vec::new());
    for input in inputs {
        match role {
            Some(Role::ClassMap) => commands.push(classes(input)?),
            Some(Role::Library) => commands.push(library(input)?),
            None if is_shape_file(&input.path) => commands.push(classes(input)?),
            None if is_library_file(&input.path) => commands.push(library(input)?),
            _ => cubes.push(input.clone()),
        }
    }
    // A bare array of two axes opens as a class map and not as a cube.
    let as_map = if let (Expected::ClassMap, [only]) = (expected, &cubes[..]) { Some(classes(only)) } else { None };
    let first = match (as_map, || Opened::all(&cubes)) {
        _ if cubes.is_empty() => None,
        (Some(Err(error)), open) => match open() {
            Ok(files) if files[0].bands > 1 => Some(Command::Opened(files, role)),
            _ => return Err(error),
        },
        (Some(map), _) => Some(map?),
        (None, open) => {
            let files = open()?;
            let is_rival = matches!(expected, Expected::Rival(pixels, bands) if files.iter().all(|file| (file.pixels, file.bands) == (pixels, bands)));
            Some(Command::Opened(files, if is_rival { Some(Role::Rival) } else { role }))
        }
    };
    Ok(Command::All(first.into_iter().chain(commands).collect()))
}

/// The question behind an error that a choice would settle; each answer opens the inputs again.
fn question_behind(error: &Error, inputs: Vec<Input>, role: Option<Role>) -> Option<Command> {
    let retry = |path: &PathBuf, change: &dyn Fn(&mut Input)| {
        let mut inputs = inputs.clone();
        inputs.iter_mut().filter(|input| input.path == *path).for_each(change);
        Command::OpenInputs(inputs, role)
    };
    match error {
        Error::WhichVariable { path, variables } => Some(Command::AskToChoose {
            question: format!("{} holds several arrays. Which one is wanted?", file_name(path)),
            answers: variables
                .iter()
                .map(|name| (name.clone(), retry(path, &|input| input.variable = Some(name.clone()))))
                .collect(),
        }),
        Error::WhichAxes { path, shape } => {
            let answer = |order: AxisOrder| {
                let meaning = |(meaning, size): (&str, &usize)| format!("{size} {meaning}");
                (
                    order.meanings().into_iter().zip(shape).map(meaning).collect::<Vec<_>>().join(" × "),
                    retry(path, &|input| input.axes = Some(order)),
                )
            };
            Some(Command::AskToChoose {
                question: format!("What are the axes of the array in {}?", file_name(path)),
                answers: AxisOrder::ALL.map(answer).into(),
            })
        }
        _ => None,
    }
}

/// The command that goes on: it restores the session, or asks for an input that is not beside the session either.
pub(super) fn relinked(mut session: Session) -> Result<Command> {
    let Some(missing) = session.paths_mut().into_iter().find(|input| !input.exists()).cloned() else {
        session.compare_inputs()?;
        return Ok(Command::Restore(Box::new(session)));
    };
    match session.path.with_file_name(missing.file_name().unwrap_or_default()) {
        beside if beside.exists() => relinked(session.moved(&missing, &beside)),
        _ => Ok(Command::AskForMissing { session: Box::new(session), path: missing }),
    }
}

impl App {
    /// Looks at the inputs, and asks the user wherever a file leaves a choice.
    pub fn open_inputs(&mut self, ctx: &egui::Context, inputs: Vec<Input>, role: Option<Role>) {
        let expected = match self.work.loaded.as_ref().filter(|_| role.is_none()).map(|loaded| loaded.scene.header()) {
            Some(_) if matches!(self.tab, Tab::Classes | Tab::Materials) => Expected::ClassMap,
            Some(header) if self.tab == Tab::Compare => Expected::Rival(header.whole().pixels(), header.bands.len()),
            _ => Expected::Anything,
        };
        self.spawn(ctx, "Opening", move |_, _| {
            look_at(&inputs, role, expected).or_else(|error| question_behind(&error, inputs, role).ok_or(error))
        });
    }
}
