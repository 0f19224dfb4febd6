//! Geometry in every format, and unions of boxes and simplices. The input is one value, or two
//! with `||` between them. Those that are accepted go on to the predicates.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let bar = bytes.windows(2).position(|pair| pair == b"||");
    let values = bar.map_or([bytes; 2], |bar| [&bytes[..bar], &bytes[bar + 2..]]);
    if bytes.starts_with(b"[") {
        for dims in ["1", "2", "3"] {
            dynmis::fuzz::shapes("boxes", &["parts", dims], values);
            dynmis::fuzz::shapes("simplices", &["parts", dims], values);
        }
    } else {
        dynmis::fuzz::shapes("geometry", &["geom"], values);
    }
});
