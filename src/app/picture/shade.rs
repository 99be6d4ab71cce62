//! From numbers to colours, with isolines.

use egui::{Color32, ColorImage};

use crate::export::Scale;

/// Isolines are drawn on a picture enlarged to about this many pixels, to be thin and smooth.
const LINE_RESOLUTION: usize = 640;
const BANDS: f32 = crate::export::lines::BANDS as f32;

/// The scale's 256 colours.
fn palette(scale: &Scale) -> Vec<Color32> {
    let colour =
        |index: u8| crate::app::widgets::colour(scale.map.colour(f64::from(index) / 255.0));
    (0..=255).map(colour).collect()
}

/// A field, `width` values to a row, in colour. NaN is transparent.
pub fn shade(values: &[f64], width: usize, scale: &Scale, isolines: bool) -> ColorImage {
    let height = values.len() / width;
    let place = |&value: &f64| scale.place(value).map_or(f32::NAN, |t| t as f32);
    let positions: Vec<f32> = values.iter().map(place).collect();
    let palette = palette(scale);
    let colour = |t: f32| match t.is_nan() {
        true => Color32::TRANSPARENT,
        false => palette[usize::from((t * 255.0 + 0.5) as u8)],
    };
    if !isolines {
        return ColorImage::new([width, height], positions.into_iter().map(colour).collect());
    }

    let zoom = (LINE_RESOLUTION / width.max(height)).max(1);
    // For each enlarged pixel along an axis: its own sample, the two around it, and how far between.
    let taps = |samples: usize| -> Vec<(usize, usize, usize, f32)> {
        let tap = |pixel: usize| {
            let x = ((pixel as f32 + 0.5) / zoom as f32 - 0.5).max(0.0);
            (
                pixel / zoom,
                x as usize,
                (x as usize + 1).min(samples - 1),
                x.fract(),
            )
        };
        (0..samples * zoom).map(tap).collect()
    };
    let columns = taps(width);
    let mut pixels = Vec::with_capacity(values.len() * zoom * zoom);
    for (row, above, below, v) in taps(height) {
        pixels.extend(columns.iter().map(|&(column, left, right, u)| {
            let at = |row: usize, column: usize| positions[row * width + column];
            let (upper, lower) = (
                at(above, right) - at(above, left),
                at(below, right) - at(below, left),
            );
            let (top, bottom) = (at(above, left) + u * upper, at(below, left) + u * lower);
            let slope =
                egui::vec2(upper + v * (lower - upper), bottom - top).length() / zoom as f32;
            let ink = line_cover(top + v * (bottom - top), slope);
            colour(at(row, column)).lerp_to_gamma(Color32::BLACK, ink)
        }));
    }
    ColorImage::new([width * zoom, height * zoom], pixels)
}

/// How dark a pixel at position `t` on the scale is drawn, where `t` changes by `slope` a pixel.
fn line_cover(t: f32, slope: f32) -> f32 {
    let level = (t * BANDS).round().clamp(1.0, BANDS - 1.0) / BANDS;
    let pixels_away = (t - level).abs() / slope;
    if pixels_away < 1.2 {
        0.7 * (1.0 - pixels_away / 1.2)
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::ColourMap;

    #[test]
    fn a_ramp_gets_one_line_between_each_pair_of_bands() {
        let mut values: Vec<f64> = (0..128).map(|pixel| f64::from(pixel % 64) / 63.0).collect();
        values[64] = f64::NAN;
        let mut scale = Scale::robust(&values, ColourMap::Viridis, false);
        (scale.min, scale.max) = (0.0, 1.0);
        let (plain, lined) = (
            shade(&values, 64, &scale, false),
            shade(&values, 64, &scale, true),
        );
        assert_eq!(plain.pixels[64], Color32::TRANSPARENT);
        assert_eq!(plain.pixels[63].to_array()[..3], scale.map.colour(1.0));
        let inked: Vec<bool> = (0..640)
            .map(|x| lined.pixels[x] != plain.pixels[x / 10])
            .collect();
        assert_eq!(
            inked
                .windows(2)
                .filter(|pair| pair == &[false, true])
                .count(),
            11
        );
    }
}
