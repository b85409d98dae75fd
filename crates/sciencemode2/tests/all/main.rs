//! One test binary, as each takes seconds to link.

mod codec;
