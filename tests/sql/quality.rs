//! The program behind `make quality`, on folders of instances whose answers are plain to see.

#[allow(dead_code)]
#[path = "../../examples/quality/main.rs"]
mod program;

fn report(files: &[(&str, &str)]) -> Result<String, String> {
    let (folder, mut out) = (tempfile::tempdir().unwrap(), Vec::new());
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    program::report(&[folder.path().into()], &mut out).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(out).unwrap())
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// Ten groups of three squares in a row. The middle one comes first and overlaps the other two,
/// which touch. So first come keeps 10, and the optimum is 20.
fn triples(line: impl Fn(i32) -> String) -> String {
    (0..10).flat_map(|group| [15, 0, 30].map(|x| line(200 * group + x))).collect()
}

fn csv() -> String {
    "id,minx,miny,maxx,maxy\n".to_owned() + &triples(|x| format!("{x},{x},0,{},30\n", x + 30))
}

#[test]
fn sizes_are_shares_of_the_best_known() {
    let optima = "instance,objects,best_known\ntriples,30,25\n";
    let text = report(&[("triples.csv", &csv()), ("optima.csv", optima), ("notes.txt", "")]);
    let text = text.unwrap();
    assert_has(&text, &["| triples | 30 | 10, ", " | 20, 20 | 20 | 20 | 25 |", "the best known"]);
    assert_has(&text, &["| Live | 0.800 | 0.800 |", " | 0.400 |"]);
}

#[test]
fn without_optima_they_are_shares_of_the_bound_and_of_optimize() {
    let text = report(&[("triples.csv", &csv())]).unwrap();
    assert_has(&text, &["of the proved bound", "of `optimize`", "| Live | 1.000 | 1.000 |"]);
    assert!(!text.contains("the best known"));
}

#[test]
fn the_published_format_is_read_and_its_optima_are_known() {
    let squares =
        "c a comment\np square 30 1080 720\n".to_owned() + &triples(|x| format!("e {x} 0\n"));
    assert_eq!(report(&[("triples", &squares)]), report(&[("triples.csv", &csv())]));
    let words = triples(|x| format!("e {x} 0 3\n"));
    assert_has(&report(&[("words", &words)]).unwrap(), &["| 30 | 10, ", "| 20, 20 | 20 | 20 |"]);

    // A published instance is recognized by its name and its number of objects together.
    let pile = |len| report(&[("small_post_CH", &"e 0 0\n".repeat(len))]).unwrap();
    assert_has(&pile(661), &["| sq_post_CH | 661 | 1, 1 | 1, 1 | 1 | 1 | 163 |"]);
    assert_has(&pile(5), &["| sq_post_CH | 5 | 1, 1 | 1, 1 | 1 | 1 | – |"]);
}

#[test]
fn a_bad_file_is_named() {
    for (name, text, words) in [
        ("a.txt", "", "no instances"),
        ("a.csv", "x,y\n", "a.csv: expected the header"),
        ("a.csv", "id,minx,miny,maxx,maxy\n", "a has no boxes"),
        ("a.csv", "id,minx,miny,maxx,maxy\n1,0,0,1,nan\n", "a.csv: line 2: got \"nan\""),
        ("a", "e 1\n", "a: line 1: expected"),
        ("optima.csv", "instance,objects,best_known\na,1,0\n", "optima.csv: line 2"),
    ] {
        assert_has(&report(&[(name, text)]).unwrap_err(), &[words]);
    }
}
