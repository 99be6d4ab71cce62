//! CSV files. Every number reads back as the very same double.

use glam::DVec3;

use crate::Method;
use crate::geometry::Dimension;
use crate::run::{Estimate, LogRow, MseKind};

/// The shortest text that reads back as `value`.
pub fn number(value: f64) -> String {
    if value.is_nan() {
        "nan".to_owned()
    } else {
        format!("{value:?}")
    }
}

pub fn csv(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Vec<u8> {
    const SOUND: &str = "rows match their header, and memory takes any write";
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header).expect(SOUND);
    for row in rows {
        writer.write_record(row).expect(SOUND);
    }
    writer.into_inner().expect(SOUND)
}

pub fn points_csv(points: &[DVec3], dimension: Dimension, estimates: &[Estimate]) -> Vec<u8> {
    let axes = &["x", "y", "z"][..dimension.count()];
    let header = [
        axes,
        &["value", "std_error", "variance", "walks", "total_error"],
    ]
    .concat();
    let rows = points.iter().zip(estimates).map(|(point, estimate)| {
        let coordinates = point.to_array().into_iter().take(axes.len());
        let numbers = coordinates.chain([estimate.value, estimate.std_error, estimate.variance]);
        let walks = estimate.walks.to_string();
        numbers
            .map(number)
            .chain([walks, number(estimate.total_error)])
            .collect()
    });
    csv(&header, rows)
}

/// The MSE logs of several runs. Error bars miss a bias, so a biased method's
/// rows appear only if they were measured against a known solution.
pub fn mse_csv(logs: &[(Method, &[LogRow])]) -> Vec<u8> {
    let rows = logs.iter().flat_map(|&(method, log)| {
        let honest = move |row: &&LogRow| !(method.is_biased() && row.kind == MseKind::Estimated);
        log.iter().filter(honest).map(move |row| {
            vec![
                method.to_string(),
                number(row.seconds),
                number(row.walks),
                number(row.mse),
                row.kind.name().to_owned(),
                method.is_biased().to_string(),
            ]
        })
    });
    let header = ["method", "seconds", "walks", "mse", "mse_kind", "biased"];
    csv(&header, rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_exactly() {
        for value in [0.1 + 0.2, 1e6 + 1e-9, -3e-300, f64::MAX, 0.0] {
            assert_eq!(number(value).parse(), Ok(value));
        }
        assert_eq!(number(f64::NAN), "nan");
    }

    #[test]
    fn a_biased_method_has_no_estimated_error() {
        let log = [MseKind::Estimated, MseKind::Exact].map(|kind| LogRow {
            seconds: 1.5,
            walks: 4.0,
            mse: 1e-9,
            kind,
        });
        let bytes = mse_csv(&[(Method::Wos, &log[..1]), (Method::NeuralCache, &log)]);
        assert_eq!(
            String::from_utf8(bytes).unwrap(),
            "method,seconds,walks,mse,mse_kind,biased\n\
             wos,1.5,4.0,1e-9,estimated,false\n\
             neural-cache,1.5,4.0,1e-9,exact,true\n"
        );
    }
}
