//! `cargo xtask soak`.

use panoply_engine::Product;

fn main() {
    let minutes: f64 = std::env::args()
        .nth(1)
        .map_or(60.0, |text| text.parse().expect("the argument is a number of minutes"));
    for product in Product::ALL {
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
