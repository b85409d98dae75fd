pub(super) fn entry() -> Option<super::Entry> {
    None
}
