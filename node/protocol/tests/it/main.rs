mod formulas;
mod scrape;
mod seating;
mod vrf;

/// A JSON file from the reference data beside the checkout. Without that folder the test says that it skips.
fn reference(name: &str) -> Option<serde_json::Value> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    if !folder.is_dir() {
        std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: no {name}\n").as_bytes())
            .unwrap();
        return None;
    }
    Some(serde_json::from_slice(&std::fs::read(folder.join(name)).unwrap()).unwrap())
}
