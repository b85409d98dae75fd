use crate::Mix;

pub(super) fn mixes() -> Vec<Mix> {
    Vec::new()
}
