//! Registration, conflicts and trust, as the window shows them.
