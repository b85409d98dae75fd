use std::io;

use bytes::{Buf, BytesMut};

use crate::codec::{Decode, Encode};

/// Any labwire decoder as a tokio-util codec, which also encodes any labwire message.
///
/// A bad frame is an item and not the stream's error, because tokio-util ends a stream at its first
/// error. This is the codec alone: none of a session's keep-alives, limits or stops.
#[derive(Clone, Debug, Default)]
pub struct TokioCodec<D>(D);

impl<D: Decode> tokio_util::codec::Decoder for TokioCodec<D> {
    type Item = Result<D::Message, D::Error>;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        let mut rest = &buffer[..];
        let item = self.0.decode(&mut rest);
        buffer.advance(buffer.len() - rest.len());
        Ok(item)
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        Ok(self.decode(buffer)?.or_else(|| self.0.finish()))
    }
}

impl<D, M: Encode> tokio_util::codec::Encoder<M> for TokioCodec<D> {
    type Error = io::Error;

    fn encode(&mut self, message: M, buffer: &mut BytesMut) -> io::Result<()> {
        message.encode_to(buffer);
        Ok(())
    }
}
