//! Files of samples as `ping` and spreadsheets save them.

use encoding_rs::{BIG5, EUC_JP, EUC_KR, GBK, IBM866, SHIFT_JIS, WINDOWS_1252};

use super::*;

fn read_with(text: &str, column: Option<&str>, has_scale: bool) -> Result<Vec<f64>, String> {
    let samples = parse(text, Path::new("f"), column, has_scale);
    samples.map(|samples| samples.ms.to_vec()).map_err(|error| error.to_string())
}

fn read(text: &str) -> Result<Vec<f64>, String> {
    read_with(text, None, false)
}

fn read_rtt(text: &str) -> Result<Vec<f64>, String> {
    read_with(text, Some("rtt"), false)
}

const JAPANESE_LINUX: &str = "PING a (10.0.0.1) 56(84) バイトのデータ\n\
    64 バイト応答 送信元 10.0.0.1: icmp_seq=1 ttl=57 時間=14.0ミリ秒\n\
    64 バイト応答 送信元 10.0.0.1: icmp_seq=1 ttl=57 時間=99.0ミリ秒 (重複!)\n\
    icmp_seq=2 が未応答です\n\
    64 バイト応答 送信元 10.0.0.1: icmp_seq=3 ttl=57 (切り詰められました)\n\
    64 バイト応答 送信元 10.0.0.1: icmp_seq=4 ttl=57 時間=1 ミリ秒\n\n\
    送信パケット数 4, 受信パケット数 3, +1 重複, パケット損失 25%, 時間 3004ミリ秒\n\
    rtt 最小/平均/最大/mdev = 1.000/38.000/99.000/43.000ミリ秒\n";

const JAPANESE_WINDOWS: &str = "10.0.0.1 に ping を送信しています 32 バイトのデータ:\n\
    10.0.0.1 からの応答: バイト数 =32 時間 =14ms TTL=57\n\
    10.0.0.1 からの応答: バイト数 =32 時間 <1ms TTL=57\n\n\
    パケット数: 送信 = 2、受信 = 2、損失 = 0 (0% の損失)、\n\
    最小 = 0ms、最大 = 14ms、平均 = 7ms\n";

#[test]
fn only_the_replies_of_ping_are_samples() {
    let linux = "PING a (10.0.0.1) 56(84) bytes of data.\n\
        64 bytes from 10.0.0.1: icmp_seq=1 ttl=57 time=12.3 ms\n\
        64 bytes from 10.0.0.1: icmp_seq=1 ttl=57 time=99.0 ms (DUP!)\n\
        From 10.0.0.2 icmp_seq=2 Destination Host Unreachable\n\
        [1700000000.5] 64 bytes from 10.0.0.1: icmp_seq=3 ttl=57 time=140 ms\n\n\
        3 packets transmitted, 2 received, 33% packet loss, time 2003ms\n\
        rtt min/avg/max/mdev = 12.300/76.150/140.000/63.850 ms\n";
    assert_eq!(read(linux), Ok(vec![12.3, 140.0]));
    let windows = "Antwort von 10.0.0.1: Bytes=32 Zeit=14ms TTL=57\n\
        Request timed out.\nReply from 10.0.0.1: bytes=32 time<1ms TTL=57\n\
        Minimum = 0ms, Maximum = 14ms, Average = 7ms\n";
    assert_eq!(read(windows), Ok(vec![14.0, 1.0]));
}

#[test]
fn ping_is_read_in_any_language_and_from_any_system() {
    let outputs = [
        JAPANESE_LINUX,
        JAPANESE_WINDOWS,
        "16 bytes from ::1, icmp_seq=0 hlim=64 time=14.000 ms\nRequest timeout for icmp_seq 1\n\
         16 bytes from ::1, icmp_seq=2 hlim=64 time=1.000 ms\n\
         round-trip min/avg/max/std-dev = 1.000/7.500/14.000/6.500 ms",
        "Réponse de a : octets=32 temps=14 ms TTL=57\nRéponse de ::1 : temps<1ms",
        "Odpověď od a: bajty=32 čas=14ms TTL=57\nOdpověď od a: bajty=32 čas < 1ms TTL=57",
        "icmp_seq=1 ttl=57 thời gian=14,0 mili giây\nicmp_seq=2 ttl=57 thời gian=1,00 mili giây",
        "icmp_seq=1 时间=14 毫秒\nicmp_seq=1 时间=9 毫秒（重复！）\nicmp_seq=2 时间=1 毫秒",
        "time=14ms\ntime=1ms\nMinimum=1ms, Maximum=14ms, Average=7ms",
        "seq=1 time=14 ms\nseq=2 time=1 ms\t(same route)",
        "time=14 ms (DIFFERENT ADDRESS!)\ntime=9 ms (DUP!) (DIFFERENT ADDRESS!)\n\
         time=1 ms (DIFFERENT ADDRESS!)",
    ];
    for text in outputs {
        assert_eq!(read(text), Ok(vec![14.0, 1.0]), "{text}");
    }
}

#[test]
fn ping_is_read_in_a_code_page_that_is_taken_for_windows_1252() {
    let outputs = [
        (SHIFT_JIS, JAPANESE_WINDOWS),
        (SHIFT_JIS, JAPANESE_LINUX),
        (EUC_JP, JAPANESE_LINUX),
        (IBM866, "Ответ от a: число байт=32 время=14мс TTL=57\nОтвет от ::1: время<1мс "),
        (GBK, "来自 a 的回复: 字节=32 时间=14ms TTL=57\n来自 a 的回复: 字节=32 时间<1ms TTL=57"),
        (BIG5, "回覆自 a: 位元組=32 時間=14ms TTL=57\n回覆自 a: 位元組=32 時間<1ms TTL=57"),
        (EUC_KR, "a의 응답: 바이트=32 시간=14ms TTL=57\na의 응답: 바이트=32 시간<1ms TTL=57"),
    ];
    for (encoding, text) in outputs {
        let bytes = encoding.encode(text).0;
        assert_eq!(read(&WINDOWS_1252.decode(&bytes).0), Ok(vec![14.0, 1.0]), "{text}");
    }
}

#[test]
fn a_column_may_have_a_header_comments_and_units() {
    assert_eq!(
        read("# lab\nrtt (ms)\n1.5\n\n\"2\",\n3 ms # slow\n1e2"),
        Ok(vec![1.5, 2.0, 3.0, 100.0])
    );
}

#[test]
fn an_only_column_needs_no_name() {
    for text in [
        "Bob's lab, n=2 runs\n\nrtt\n12.5\n8",
        "2026-05-01\nrtt\n12.5\n8",
        "rtt\n12,5\n8",
        "\"12,5\"\n\"8\"",
        ";Lab;\n;;\n;rtt;\n;12,5;\n;8;",
    ] {
        assert_eq!(read(text), Ok(vec![12.5, 8.0]), "{text}");
    }
}

#[test]
fn a_column_is_read_by_name_however_the_table_was_saved() {
    for text in [
        "seq,rtt\n1,12.5\n2,\n3,8",
        "RTT\nSamples:,2\n\n#,Host,RTT (ms)\n1,\"Lab #2, west\",12.5\n2,b,8 ms\n,,\nFrom our logs",
        "sep=;\nMessung, Montag;\nNr;rtt\n1;12,500\n2;8",
        "\"seq\",\"rtt\n[ms]\"\n\"1\",\"12,5\"\n\"2\",\"8\"",
        "rtt\tjitter (us)\nms\tus\n12,5\t1\nrtt\tjitter (us)\n8\t2",
        "# seq,rtt\n1,12.5\n# rtt is odd, here\n2,8",
        "RTT\nrtt (ms)\n12.5\n8",
        "host,rtt\n10.0.0.1,12.5\nlab2,8",
        "rtt\n12,5\n8",
    ] {
        assert_eq!(read_rtt(text), Ok(vec![12.5, 8.0]), "{text}");
    }
    assert_eq!(read_with("seq,rtt (s)\n1,0.02", Some("rtt"), true), Ok(vec![0.02]));
}

#[test]
fn what_could_be_misread_is_refused_with_its_line_and_its_cause() {
    for (result, line, cause) in [
        (read("1\n12,5"), 2, "several columns or have a decimal comma"),
        (read("Lab\n1,12\n2,15"), 2, "several columns or have a decimal comma"),
        (read("delay (s)\n0.02"), 1, "not in milliseconds"),
        (read("1\n2 3"), 2, "between columns"),
        (read("-1"), 1, "`-1` is no delay"),
        (read("1\n\n\n#DIV/0!"), 4, "`#DIV/0!` is no delay"),
        (read("NaN\n1"), 1, "`NaN` is no delay"),
        (read("rtt\nabout 12\n1"), 2, "`about 12` is no delay"),
        (read("rtt\n１２\n1"), 2, "`１２` is no delay"),
        (read("20 us"), 1, "scale="),
        (read("a,b\n1,2"), 1, "one of `a`, `b`"),
        (read("Lab\n\na;b\n1;2,5"), 3, "one of `a`, `b`"),
        (read("seq=1 time=350µs"), 1, "no round trip in milliseconds"),
        (read_rtt("seq,rtt\n1,12,5"), 2, "more cells than the header"),
        (read_rtt("seq,rtt\n1,\"1,250\""), 2, "between thousands"),
        (read_rtt("seq;rtt\n1;1.250\n2;8,5"), 3, "`1.250` in line 2 has a point"),
        (read_rtt("seq,rtt\n1,timeout"), 2, "`timeout` is no delay"),
        (read_rtt("rtt,rtt\n1,2"), 1, "several columns are called"),
        (read_rtt("seq;rtt\n1;2\n2;4\nMittelwert;3"), 4, "a total"),
        (read_rtt("host,rtt\na,2\nb,4\nTotal,6"), 4, "a total"),
    ] {
        let error = result.unwrap_err();
        assert!(
            error.starts_with(&format!("f, line {line}: ")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_file_without_the_samples_says_what_it_lacks() {
    let unanswered = "PING a (10.0.0.1) 56(84) bytes of data.\n\
        From 10.0.0.2 icmp_seq=1 Destination Host Unreachable\n\
        1 packets transmitted, 0 received, +1 errors, 100% packet loss, time 0ms";
    for (result, cause) in [
        (read("delay"), "no samples"),
        (read(unanswered), "a ping that got replies"),
        (read_rtt("Lab\nseq,delay\n1,2"), "no column `rtt`\n  try: one of `seq`, `delay`"),
        (read_rtt("time=1 ms"), "output of ping"),
        (read(&"1\n".repeat(100_001)), "more than 100,000 samples"),
        (read(&"1\n".repeat(200_001)), "more than 200,000 rows"),
    ] {
        assert!(result.as_ref().is_err_and(|error| error.contains(cause)), "{result:?}");
    }
}
