"""The diagrams, trees and equipment that several kinds are about."""
