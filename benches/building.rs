//! Building from the PRISM language: our exact builder beside Storm's floating-point one.
//!
//! Both build every label and reward structure. Storm's time is taken inside its process, from
//! parsing to the finished model. Ours is the whole run of `markcert info`.

mod common;

use common::{corpus, fastest, geometric_mean, heading, large_instances, markcert, row, storm};

fn main() {
    let columns = ["model", "states", "transitions", "Storm (s)", "markcert (s)", "ratio"];
    heading("Building from the PRISM language", &columns);
    let mut ratios = Vec::new();
    for instance in large_instances() {
        let [name, constants] = ["model", "constants"].map(|key| instance[key].as_str().unwrap());
        let model = corpus(&format!("models/{name}"));
        let theirs = fastest(|| storm("building.py", [&model, constants]));
        let options = if constants.is_empty() { vec![] } else { vec!["-c", constants] };
        let ours = fastest(|| markcert([&["info", &model], &options[..]].concat()));
        for count in ["states", "transitions"] {
            assert_eq!(ours.json[count], theirs.json[count], "the {count} of {name}");
        }
        let ratio = theirs.number("/seconds") / ours.seconds;
        ratios.push(ratio);
        row(&[
            format!("{name} {constants}"),
            ours.json["states"].to_string(),
            ours.json["transitions"].to_string(),
            format!("{:.2}", theirs.number("/seconds")),
            format!("{:.2}", ours.seconds),
            format!("{ratio:.1}"),
        ]);
    }
    println!("\nGeometric mean: {:.1} times as fast as Storm.", geometric_mean(&ratios));
}
