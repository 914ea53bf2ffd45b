//! What the desktop can do.

/// Whether files can be dropped on the window. winit has no drag and drop on Wayland, which it prefers to X11.
pub fn takes_drops() -> bool {
    static TAKES_DROPS: std::sync::LazyLock<bool> =
        std::sync::LazyLock::new(|| !is_wayland(|name| std::env::var_os(name)));
    *TAKES_DROPS
}

pub fn is_wayland(variable: impl Fn(&str) -> Option<std::ffi::OsString>) -> bool {
    let is_set = |name| variable(name).is_some_and(|value| !value.is_empty());
    cfg!(all(unix, not(target_os = "macos"))) && ["WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set)
}

/// Windows gives a program that is started by a double click a console, which would stand empty behind the window.
#[cfg(windows)]
pub fn close_own_console() {
    use windows_sys::Win32::System::Console::{FreeConsole, GetConsoleProcessList};
    let mut processes = [0; 2];
    // SAFETY: the list has the length that is given. A console that is shared with a shell is kept.
    unsafe {
        if GetConsoleProcessList(processes.as_mut_ptr(), 2) == 1 {
            FreeConsole();
        }
    }
}
