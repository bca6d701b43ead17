//! Runs an algorithm one wait at a time, with no executor.
//!
//! The algorithm's [`Node`](crate::Node) leaves a [`Request`] with a [`Requester`] and suspends.
//! Whoever holds the [`Coroutine`] serves the request by any means, and resumes it with the
//! [`Reply`].

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::Cell;
use core::future::poll_fn;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use crate::{Error, Message, Qubit, Result};

pub enum Request {
    Measure(Vec<Qubit>),
    Exchange(Vec<Message>),
    /// Asks for one bit, which is 1 with this probability.
    Draw(f64),
    /// A request that only a program makes. The program's node keeps it, and its answer.
    Call,
}

pub enum Reply {
    Bits(Vec<bool>),
    Messages(Vec<Message>),
    Failed(Error),
    /// The node has the answer to its [`Request::Call`].
    Answered,
}

pub enum Pause<T> {
    Waiting(Request),
    Ended(Result<T>),
}

#[derive(Default)]
struct Slots {
    request: Cell<Option<Request>>,
    reply: Cell<Option<Reply>>,
}

/// The algorithm's end of a [`Coroutine`].
pub struct Requester(Rc<Slots>);

impl Requester {
    pub async fn measure(&mut self, qubits: Vec<Qubit>) -> Result<Vec<bool>> {
        match self.ask(Request::Measure(qubits)).await {
            Reply::Bits(bits) => Ok(bits),
            Reply::Failed(error) => Err(error),
            _ => Err(Error::Runtime),
        }
    }

    pub async fn draw(&mut self, probability: f64) -> Result<bool> {
        match self.ask(Request::Draw(probability)).await {
            Reply::Bits(bits) => bits.first().copied().ok_or(Error::Runtime),
            Reply::Failed(error) => Err(error),
            _ => Err(Error::Runtime),
        }
    }

    pub async fn exchange(&mut self, outgoing: Vec<Message>) -> Result<Vec<Message>> {
        match self.ask(Request::Exchange(outgoing)).await {
            Reply::Messages(incoming) => Ok(incoming),
            Reply::Failed(error) => Err(error),
            _ => Err(Error::Runtime),
        }
    }

    pub async fn call(&mut self) -> Result<()> {
        match self.ask(Request::Call).await {
            Reply::Failed(error) => Err(error),
            _ => Ok(()),
        }
    }

    async fn ask(&mut self, request: Request) -> Reply {
        self.0.request.set(Some(request));
        poll_fn(|_| self.0.reply.take().map_or(Poll::Pending, Poll::Ready)).await
    }
}

/// A coroutine's future.
pub type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + 'a>>;

pub struct Coroutine<'a, T> {
    future: Option<Boxed<'a, T>>,
    slots: Rc<Slots>,
}

impl<'a, T> Coroutine<'a, T> {
    pub fn new<F: Future<Output = Result<T>> + 'a>(body: impl FnOnce(Requester) -> F) -> Self {
        Self::boxed(|requester| Box::pin(body(requester)))
    }

    /// Like [`new`](Self::new), for a future whose type is already erased.
    pub fn boxed(body: impl FnOnce(Requester) -> Boxed<'a, T>) -> Self {
        let slots = Rc::<Slots>::default();
        Self { future: Some(body(Requester(slots.clone()))), slots }
    }

    /// Runs to the next wait. `reply` answers the previous request, and is `None` at the start.
    pub fn resume(&mut self, reply: Option<Reply>) -> Pause<T> {
        let Some(future) = &mut self.future else { return Pause::Ended(Err(Error::Runtime)) };
        self.slots.reply.set(reply);
        let result = match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => result,
            Poll::Pending => match self.slots.request.take() {
                Some(request) => return Pause::Waiting(request),
                None => Err(Error::Runtime),
            },
        };
        self.future = None;
        Pause::Ended(result)
    }
}
