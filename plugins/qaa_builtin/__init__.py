"""The plugins that ship with qaa-framework. They use only its public API."""
