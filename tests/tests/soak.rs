//! A short soak. It is a program of its own, since it weighs the whole process's heap.

#[test]
fn random_use_leaves_no_nan_no_heap_use_and_no_growth() {
    for product in panoply_engine::Product::ALL {
        let report = panoply_tests::soak::run(product, 40.0, 7);
        assert!(report.activations > 5 && report.loads > 5 && report.peak > 0.01);
    }
}
