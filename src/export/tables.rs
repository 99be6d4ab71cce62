//! CSV files. Every number reads back as the very same double.

use glam::DVec3;

use crate::Method;
use crate::geometry::Dimension;
use crate::run::{Estimate, LogRow, MseKind, PartsState};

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

pub fn points_csv(
    points: &[DVec3],
    dimension: Dimension,
    estimates: &[Estimate],
    has_gradient: bool,
) -> Vec<u8> {
    let axes = dimension.count();
    let mut header = [
        &["x", "y", "z"][..axes],
        &["value", "std_error", "variance", "walks", "total_error"],
    ]
    .concat();
    if has_gradient {
        header.extend(
            ["grad_x", "grad_y", "grad_z"][..axes]
                .iter()
                .chain(&["grad_error"]),
        );
    }
    let rows = points.iter().zip(estimates).map(|(point, estimate)| {
        let before = point.to_array().into_iter().take(axes).chain([
            estimate.value,
            estimate.std_error,
            estimate.variance,
        ]);
        let gradient = estimate
            .gradient
            .to_array()
            .into_iter()
            .take(axes)
            .chain([estimate.gradient_error]);
        let after = std::iter::once(estimate.total_error).chain(gradient.filter(|_| has_gradient));
        before
            .map(number)
            .chain([estimate.walks.to_string()])
            .chain(after.map(number))
            .collect()
    });
    csv(&header, rows)
}

pub fn parts_csv(state: &PartsState) -> Vec<u8> {
    let mut header = vec![
        "name",
        "measure",
        "mean",
        "mean_error",
        "flux",
        "flux_error",
    ];
    header.extend(
        state
            .watts_per_flux
            .iter()
            .flat_map(|_| ["watts", "watts_error"]),
    );
    let rows = state.estimates().into_iter().map(|part| {
        let watts = state
            .watts_per_flux
            .into_iter()
            .flat_map(|factor| [factor * part.flux, factor * part.flux_error]);
        let numbers = [
            part.measure,
            part.mean,
            part.mean_error,
            part.flux,
            part.flux_error,
        ]
        .into_iter()
        .chain(watts);
        std::iter::once(part.name)
            .chain(numbers.map(number))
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
