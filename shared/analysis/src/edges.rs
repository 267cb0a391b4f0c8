//! Canny's edge detector, on a square of real numbers.

/// The indices of the edge points of an image with `count` points a side.
pub fn canny(image: &[f64], count: usize) -> Vec<usize> {
    const BLUR: [f64; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];
    // The blur, the gradient and the comparison with neighbours reach this far.
    const MARGIN: usize = 4;
    let blur = |image: &[f64], stride: usize| -> Vec<f64> {
        let near = |index: usize, tap: usize| {
            image[(index + tap * stride).saturating_sub(2 * stride).min(image.len() - 1)]
        };
        (0..image.len())
            .map(|index| BLUR.iter().enumerate().map(|(tap, weight)| weight * near(index, tap)).sum())
            .collect()
    };
    let smooth = blur(&blur(image, 1), count);
    let inside = |margin: usize| {
        (margin..count - margin)
            .flat_map(move |row| (margin..count - margin).map(move |column| row * count + column))
    };
    let gradient =
        |index: usize| [smooth[index + count] - smooth[index - count], smooth[index + 1] - smooth[index - 1]];
    let mut strength = vec![0.0; image.len()];
    inside(MARGIN - 1).for_each(|index| strength[index] = gradient(index)[0].hypot(gradient(index)[1]));

    let mut ridge = vec![false; image.len()];
    for index in inside(MARGIN) {
        let [down, across] = gradient(index);
        let eighth = (across.atan2(down) / std::f64::consts::FRAC_PI_4).round().rem_euclid(4.0) as usize;
        let step = [count, count + 1, 1, count - 1][eighth % 4];
        ridge[index] = strength[index] > strength[index + step] && strength[index] >= strength[index - step];
    }
    // Strong ridge points, and the weaker ones that touch them.
    let strongest = strength.iter().copied().fold(0.0, f64::max);
    let mut edges: Vec<usize> =
        inside(MARGIN).filter(|&index| ridge[index] && strength[index] > 0.3 * strongest).collect();
    edges.iter().for_each(|&index| ridge[index] = false);
    let mut next = 0;
    while let Some(&index) = edges.get(next) {
        for neighbour in
            [1, count - 1, count, count + 1].into_iter().flat_map(|step| [index + step, index - step])
        {
            if strength[neighbour] > 0.1 * strongest && std::mem::take(&mut ridge[neighbour]) {
                edges.push(neighbour);
            }
        }
        next += 1;
    }
    edges
}
