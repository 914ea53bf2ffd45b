//! The `ringfuse` program: the window and the command line.

/// The numerics make and drop many large arrays. The system's allocator hands each back to the kernel, and a fifth of a
/// run then goes to page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    ringfuse::run_program()
}
