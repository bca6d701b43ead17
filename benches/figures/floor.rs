//! The floor: processes on a loopback ring that only swap a small frame each way over plain TCP.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::Result;

/// Makes a copy of this benchmark a member of the ring.
pub const ROUNDS_VARIABLE: &str = "QLE_FLOOR_ROUNDS";

const DEADLINE: Duration = Duration::from_secs(60);

/// Returns how long this many processes take for this many rounds. As in `run_s`, start-up does not
/// count.
pub fn seconds(processes: usize, rounds: u64) -> Result<f64> {
    let mut command = Command::new(std::env::current_exe()?);
    command.env(ROUNDS_VARIABLE, rounds.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut ring = (0..processes).map(|_| command.spawn()).collect::<io::Result<Vec<_>>>()?;
    let mut ports = read_all(&mut ring)?;
    ports.rotate_left(1);
    write_all_lines(&mut ring, ports)?;
    read_all(&mut ring)?;

    let began = Instant::now();
    write_all_lines(&mut ring, vec!["go".into(); processes])?;
    read_all(&mut ring)?;
    let seconds = began.elapsed().as_secs_f64();
    ring.iter_mut().try_for_each(|member| member.wait().map(drop))?;
    Ok(seconds)
}

fn read_all(ring: &mut [Child]) -> Result<Vec<String>> {
    let receive = |member: &mut Child| {
        let line = member.stdout.as_mut().and_then(|output| BufReader::new(output).lines().next());
        Ok(line.ok_or("a member of the ring has failed")??)
    };
    ring.iter_mut().map(receive).collect()
}

fn write_all_lines(ring: &mut [Child], lines: Vec<String>) -> io::Result<()> {
    let inputs = ring.iter_mut().filter_map(|member| member.stdin.as_mut());
    inputs.zip(lines).try_for_each(|(input, line)| writeln!(input, "{line}"))
}

pub fn take_part(rounds: u64) -> Result<()> {
    let mut orders = io::stdin().lines();
    let mut next_order = || orders.next().ok_or("the benchmark has gone");
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    println!("{}", listener.local_addr()?.port());
    let next = TcpStream::connect((Ipv4Addr::LOCALHOST, next_order()??.parse()?))?;
    let mut links = [next, listener.accept()?.0];
    for link in &links {
        link.set_nodelay(true)?;
        link.set_read_timeout(Some(DEADLINE))?;
    }
    println!("ready");
    next_order()??;

    let mut frame = [0; 16];
    for _ in 0..rounds {
        links.iter_mut().try_for_each(|link| link.write_all(&frame))?;
        links.iter_mut().try_for_each(|link| link.read_exact(&mut frame))?;
    }
    println!("done");
    Ok(())
}
