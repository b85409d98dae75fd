//! Runs the Rust examples in the README and the manual as tests.

#[cfg(doctest)]
macro_rules! pages {
    ($($page:ident),*) => {$(
        #[doc = include_str!(concat!("../../../docs/", stringify!($page), ".md"))]
        mod $page {}
    )*};
}

#[cfg(doctest)]
pages!(crankhid, hsc2011, recordings, safety, sciencemode2, serialwombat, testing, wss);

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
mod readme {}
