//! `cargo xtask soak [MINUTES [PLUGIN]]`.

use panoply_engine::Product;

fn main() {
    let minutes: f64 = std::env::args()
        .nth(1)
        .map_or(60.0, |text| text.parse().expect("the argument is a number of minutes"));
    let wanted = std::env::args().nth(2);
    let chosen =
        Product::ALL.into_iter().filter(|product| wanted.as_ref().is_none_or(|id| id == product.id()));
    assert!(chosen.clone().count() > 0, "the plugins are {:?}", Product::ALL.map(Product::id));
    for product in chosen {
        let report = panoply_tests::soak::run(product, 60.0 * minutes, 1);
        let [early, late] = report.heap.map(|bytes| bytes / 1024);
        println!(
            "{}: {minutes} minutes, {} activations, {} state loads, peak {:.1}, idle heap {early} kB then {late} kB",
            product.name(),
            report.activations,
            report.loads,
            report.peak,
        );
    }
}
